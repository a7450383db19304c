import type { Field } from '../graph/model';
import type { Key } from './store';

/**
 * What the journal remembers about a row's value, so that users' tables need no extra columns:
 * - for a rollup over many rows, its totals, such as the sum and the count behind an average;
 * - for a getter with `changesAt`, when it is due, in milliseconds since 1970. That note turns into
 *   an entry once the time has come.
 *
 * A row's note is written only by the transaction that holds the row.
 */
export interface Notes {
  recall(field: Field, keys: readonly Key[]): Promise<Map<Key, string>>;
  /** Null removes a row's note. */
  replace(field: Field, notes: ReadonlyMap<Key, string | null>): Promise<void>;
  /** Removes the notes of all other fields. */
  keepOnly(fields: readonly Field[]): Promise<void>;
}
