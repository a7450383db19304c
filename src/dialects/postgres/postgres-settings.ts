import { QueryFailedError } from 'typeorm';
import { NAME_PREFIX } from '../journal';
import type { Tenant } from '../tenants';
import type { PostgresClient } from './postgres-client';

// Through these settings the triggers and the engine talk to each other. All but `LISTENING` last for a transaction.
const GROUP = NAME_PREFIX.slice(0, -1);

/** `on` in a transaction that will work off its own entries before it commits. */
export const OWN_WRITER = `${GROUP}.writer`;

/**
 * `on` for as long as one of the data source's direct connections lasts. With it or `OWN_WRITER`,
 * a trigger that has made entries sends `ENTRIES_MADE`. Other programs are sent nothing.
 */
export const LISTENING = `${GROUP}.listening`;

/** The SQLSTATE of that message. Its level is INFO, which no setting keeps from the client. */
export const ENTRIES_MADE = 'TC000';

/** The schemas in which a trigger has made entries that are still to be taken, as `[2200][16384]`. */
export const NOTED = `${GROUP}.noted`;

/**
 * Set by the engine's UPDATE and cleared by its trigger. It is the table's oid, followed by
 * ` alone` if none of the application's triggers can have changed the rows.
 */
export const RECOMPUTING = `${GROUP}.recomputing`;

/** Whether the transaction reads from one snapshot, and so misses what others commit meanwhile. */
export const IS_ISOLATED = `NOT starts_with(current_setting('transaction_isolation'), 'read ')`;

/** A setting that was never made is NULL, and one that has ended is ''. */
export function settingSql(name: string): string {
  return `coalesce(current_setting('${name}', true), '')`;
}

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
