import { inspect } from 'node:util';
import type { Schemas, Tenant } from '../dialects/tenants';
import { ComputedError } from '../errors';
import type { Session } from '../sessions/session';

/**
 * For a PostgreSQL database with a schema for each tenant.
 *
 * @example
 * await flush(dataSource, { schemas: 'all' });
 */
export interface TenantOptions {
  /**
   * The schemas to work in, or `'all'` for every one that has a journal and the entities' tables.
   * By default, the one that the data source's search path leads to.
   */
  readonly schemas?: readonly string[] | 'all';
}

export function schemasOf({ schemas }: TenantOptions): Schemas | undefined {
  const isList = Array.isArray(schemas) && schemas.every((name) => typeof name === 'string');
  if (schemas === undefined || schemas === 'all' || isList) return schemas;
  throw new ComputedError(`schemas is ${inspect(schemas)}. Give a list of names, or 'all'.`);
}

/** None, if there is no stored field and so no journal. */
export async function tenantsOf(
  session: Session,
  options: TenantOptions,
): Promise<(Tenant | undefined)[]> {
  const { graph, channel } = session.recomputer.context;
  const schemas = schemasOf(options);
  if (graph.fields.length === 0) return [];
  const tenants = await session.look(() => channel.tenants.list(schemas));
  if (tenants.length > 0 || schemas !== 'all') return tenants;
  throw new ComputedError(
    `No schema has a journal and the entities' tables. Run the migrations in each tenant's schema.`,
  );
}

/** During a visit: throws a `SchemaError` unless the tenant's triggers match the entities. */
export async function requireSchema(
  { runtime, recomputer }: Session,
  tenant: Tenant | undefined,
): Promise<void> {
  // What is known of the schema may be about another tenant.
  if (tenant) runtime.schemaVerified = false;
  await recomputer.schema.ready();
}
