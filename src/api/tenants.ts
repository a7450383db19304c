import { inspect } from 'node:util';
import type { Schemas, Tenant } from '../dialects/tenants';
import { ComputedError, SchemaError } from '../errors';
import type { Session } from '../writes/session';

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

/**
 * Runs `work` for each tenant, and for none if there is no stored field. A schema that doesn't match
 * the entities holds up no other: its error is thrown at the end.
 */
export async function forEachTenant<T>(
  session: Session,
  options: TenantOptions,
  work: (tenant: Tenant | undefined) => Promise<T>,
): Promise<T[]> {
  const { graph, channel } = session.context;
  const schemas = schemasOf(options);
  if (graph.fields.length === 0) return [];
  const tenants = await session.withConnection(() => channel.tenants.list(schemas));
  if (tenants.length === 0 && schemas === 'all') {
    throw new ComputedError(
      `No schema has a journal and the entities' tables. Run the migrations in each tenant's schema.`,
    );
  }

  const results: T[] = [];
  const problems: string[] = [];
  for (const tenant of tenants) {
    try {
      results.push(await work(tenant));
    } catch (error) {
      if (!tenant || !(error instanceof SchemaError)) throw error;
      problems.push(inTenant(tenant, error).message);
    }
  }
  if (problems.length > 0) throw new SchemaError(problems.join('\n'));
  return results;
}

/** Has a `SchemaError` say which tenant's schema it is about. */
export function inTenant<E>(tenant: Tenant | undefined, error: E): E | SchemaError {
  if (!tenant || !(error instanceof SchemaError)) return error;
  return new SchemaError(`In "${tenant.schema}": ${error.message}`, { cause: error });
}

/** During a visit: throws a `SchemaError` unless the tenant's triggers match the entities. */
export async function requireSchema(
  { runtime, schema }: Session,
  tenant: Tenant | undefined,
): Promise<void> {
  // The last check may have been of another tenant's triggers.
  if (tenant) runtime.schemaVerified = false;
  await schema.ready();
}
