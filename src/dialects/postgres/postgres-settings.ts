import { NAME_PREFIX } from '../journal';

// The triggers and the engine pass information through these settings. All but `LISTENING` end with the transaction.
const GROUP = NAME_PREFIX.slice(0, -1);

/** `on` in a transaction that will compute its own entries before it commits. */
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

/** The entries that have just been taken, as JSON, for the statements that lock their rows in the same round trip. */
export const TAKEN = `${GROUP}.taken`;

/** The SQLSTATE with which the check of a script's syntax has ended. */
export const PARSES = `${GROUP}.parses`;

/** A script's own `standard_conforming_strings`, while the old value is put back to read its next part. */
export const SAVED_ESCAPES = `${GROUP}.strings`;

/** Whether the transaction reads from one snapshot, and so misses what others commit meanwhile. */
export const IS_ISOLATED = `NOT starts_with(current_setting('transaction_isolation'), 'read ')`;

/** A setting that was never made is NULL, and one that has ended is ''. */
export function settingSql(name: string): string {
  return `coalesce(current_setting('${name}', true), '')`;
}
