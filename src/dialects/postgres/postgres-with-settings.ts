import { QueryFailedError } from 'typeorm';
import type { Tenant } from '../tenants';
import type { PostgresClient } from './postgres-client';

/** Runs `work` under these settings, within a transaction, and then puts back the caller's. */
export async function withSettings<T>(
  client: PostgresClient,
  settings: Tenant['settings'] | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!settings) return work();
  const before = await swap(client, settings);
  let result: T;
  try {
    result = await work();
  } catch (error) {
    // After the database's own error this would fail too, and the rollback restores the settings.
    if (!(error instanceof QueryFailedError)) await swap(client, before).catch(() => undefined);
    throw error;
  }
  await swap(client, before);
  return result;
}

async function swap(
  client: PostgresClient,
  settings: Tenant['settings'],
): Promise<Tenant['settings']> {
  const rows = await client.all<[string, string]>(
    `WITH given AS MATERIALIZED (SELECT key, value, coalesce(current_setting(key, true), '') AS old FROM json_each_text($1))
    SELECT key, old, CASE WHEN value <> old THEN set_config(key, value, true) END FROM given`,
    JSON.stringify(settings),
  );
  return Object.fromEntries(rows);
}
