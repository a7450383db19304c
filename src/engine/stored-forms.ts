import type { DbValue, Key, Patch } from '../dialects/store';
import type { Field } from '../graph/model';
import type { Context } from './context';
import { unlessRejected } from './rejected-values';
import type { Row } from './row';

/**
 * Computes the rows now, and asks the database how it would store each result. If a getter returns
 * the interval '90 minutes', the next getter and `verify` then see '01:30:00', as `find` would.
 *
 * @param survivesRejection The transaction must go on if the database rejects one of the results.
 */
export async function inStoredForm(
  context: Context,
  { table, column, root }: Field,
  rows: readonly Row[],
  evaluate: (row: Row) => DbValue,
  survivesRejection: boolean,
): Promise<(row: Row) => DbValue> {
  const results = new Map<Key, DbValue>();
  const failures = new Map<Key, unknown>();
  const patches: Patch[] = [];
  for (const row of rows.filter((each) => each.belongsTo(root))) {
    const { key, values } = row;
    try {
      const value = evaluate(row);
      results.set(key, value);
      if (value === null || value === values[column.slot]) continue;
      patches.push({ key, values: values.with(column.slot, value), changed: [column] });
    } catch (error) {
      failures.set(key, error);
    }
  }

  const respell = async (some: readonly Patch[]): Promise<void> => {
    for (const [key, value] of await context.channel.store.storedForms!(table, column, some))
      results.set(key, value);
  };
  if (patches.length > 0 && !survivesRejection) await respell(patches);
  else if (patches.length > 0 && (await unlessRejected(context, () => respell(patches)))) {
    for (const patch of patches) {
      const rejection = await unlessRejected(context, () => respell([patch]));
      if (rejection) failures.set(patch.key, rejection);
    }
  }
  return ({ key }) => {
    if (failures.has(key)) throw failures.get(key);
    return results.get(key);
  };
}
