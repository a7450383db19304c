// A transaction that has sent a NOTIFY commits under one lock for the whole server, so such commits
// can't share a flush to disk. Writers therefore notify only while a watcher asks them to.
//
// Two advisory locks arrange that, and nobody ever waits for either:
// - An idle watcher holds `WATCHING`. A writer that finds it held notifies.
// - A writer shares `WRITING` from before that test until its transaction ends. Say that it has found
//   no watcher, and one goes idle before it commits. That watcher finds `WRITING` held, and keeps
//   looking at the journal until it is free.
//
// The second key of each lock is a scope: the hash of a schema's name, or `EVERY_SCHEMA`.

/** The first keys spell `tcwa` and `tcwr` in ASCII, to keep clear of the application's own locks. */
const WATCHING = 0x74637761;
const WRITING = 0x74637772;

/** A notification's payload is its scope. */
const CHANNEL = 'typeorm_computed';

export const EVERY_SCHEMA = '0';

/** @param quotedName SQL for a schema's name, as `quote_ident` and `regnamespace` write it. */
export function scopeSql(quotedName: string): string {
  return `hashtext(${quotedName})`;
}

/** Statements of PL/pgSQL that wake the watchers of a scope when the transaction commits. */
export function wakeWatchersPlpgsql(scope: string): string {
  return [scope, EVERY_SCHEMA]
    .map((each) => `IF ${mustNotifySql(each)} THEN PERFORM ${notifySql(each)}; END IF;`)
    .join('\n      ');
}

/**
 * A query that does the same, for a transaction that leaves entries to others without a trigger.
 *
 * @param schema SQL for the name of the journal's schema, such as `$1`.
 */
export function wakeWatchersSql(schema: string): string {
  const scopes = `(VALUES (${scopeSql(`quote_ident(${schema})`)}), (${EVERY_SCHEMA})) AS scopes (scope)`;
  return `SELECT CASE WHEN ${mustNotifySql('scope')} THEN ${notifySql('scope')} END FROM ${scopes}`;
}

/** The test lets go of `WATCHING` at once, or a long transaction would keep watchers from taking it. */
function mustNotifySql(scope: string): string {
  return (
    `(CASE WHEN NOT pg_try_advisory_xact_lock_shared(${WRITING}, ${scope}) THEN true ` +
    `WHEN pg_try_advisory_lock_shared(${WATCHING}, ${scope}) THEN NOT pg_advisory_unlock_shared(${WATCHING}, ${scope}) ` +
    `ELSE true END)`
  );
}

function notifySql(scope: string): string {
  return `pg_notify('${CHANNEL}', ${scope}::text)`;
}

const GIVEN_SCOPES = 'unnest($1::int[]) AS scope';

/** `contended` means that a writer was testing the lock at that moment. */
export type LockOutcome = 'acquired' | 'contended' | 'held by another';

/** The statements of a watcher's own connection. Where there is a `$1`, it is a list of scopes. */
export const WATCHER_SQL = {
  /**
   * A pooler makes up the process id that it gives its client, here `$1`. And a transaction that has
   * notified can't be prepared, so no writer is asked to where two-phase commit is turned on.
   */
  mayListen: `SELECT WHERE pg_backend_pid() = $1 AND current_setting('max_prepared_transactions') = '0'`,
  listen: `LISTEN ${CHANNEL}`,
  lock: `SELECT scope, CASE WHEN pg_try_advisory_lock(${WATCHING}, scope) THEN 'acquired'
    WHEN pg_try_advisory_xact_lock_shared(${WATCHING}, scope) THEN 'contended' ELSE 'held by another' END FROM ${GIVEN_SCOPES}`,
  unlock: 'SELECT pg_advisory_unlock_all()',
  withOpenWriters: `SELECT scope FROM ${GIVEN_SCOPES} WHERE NOT pg_try_advisory_xact_lock(${WRITING}, scope)`,
  /** Wakes the other watchers, so that one of them takes the locks. */
  handOver: `SELECT pg_advisory_unlock_all(), ${notifySql('scope')} FROM ${GIVEN_SCOPES}`,
};
