import { JOURNAL } from '../journal';
import type { PostgresClient } from './postgres-client';
import type { TenantsContext } from './postgres-tenants';

/** Lifts FORCE ROW LEVEL SECURITY from the current role's own tables during `work`. */
export async function asOwner<T>(
  client: PostgresClient,
  { syntax, tables, catalog }: TenantsContext,
  work: () => Promise<T>,
): Promise<T> {
  if (!catalog.hasRowSecurity) return work();
  const forced = await client.all<[string]>(
    `SELECT oid::regclass::text FROM pg_class WHERE oid = ANY(${syntax.oids(tables)} || to_regclass($1)::oid)
      AND row_security_active(oid) AND pg_has_role(relowner, 'USAGE')`,
    syntax.own(JOURNAL),
  );
  for (const [table] of forced)
    await client.all(`ALTER TABLE ${table} NO FORCE ROW LEVEL SECURITY`);
  const result = await work();
  for (const [table] of forced) await client.all(`ALTER TABLE ${table} FORCE ROW LEVEL SECURITY`);
  return result;
}
