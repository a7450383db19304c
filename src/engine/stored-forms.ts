import type { DbValue, Key, Patch } from '../dialects/store';
import type { Field } from '../graph/model';
import type { Context } from './context';
import { unlessRefused } from './refusals';
import type { Row } from './row';

/**
 * Computes the rows now, and asks the database how it would spell each result. A getter that returns
 * the interval '90 minutes' is then seen by the next getter, and by `verify`, as `find` will load it.
 *
 * @param survivesRefusal The transaction must go on if the database refuses one of the results.
 */
export async function inStoredForm(
  context: Context,
  { table, column, root }: Field,
  rows: readonly Row[],
  evaluate: (row: Row) => DbValue,
  survivesRefusal: boolean,
): Promise<(row: Row) => DbValue> {
  const codec = new Map<Key, DbValue>();
  const failures = new Map<Key, unknown>();
  const patches: Patch[] = [];
  for (const row of rows.filter((each) => each.belongsTo(root))) {
    const { key, values } = row;
    try {
      const dbValue = evaluate(row);
      codec.set(key, dbValue);
      if (dbValue === null || dbValue === values[column.slot]) continue;
      patches.push({ key, values: values.with(column.slot, dbValue), changed: [column] });
    } catch (error) {
      failures.set(key, error);
    }
  }

  const respell = async (some: readonly Patch[]): Promise<void> => {
    for (const [key, dbValue] of await context.channel.store.storedForms!(table, column, some))
      codec.set(key, dbValue);
  };
  if (patches.length > 0 && !survivesRefusal) await respell(patches);
  else if (patches.length > 0 && (await unlessRefused(context, () => respell(patches)))) {
    for (const patch of patches) {
      const refusal = await unlessRefused(context, () => respell([patch]));
      if (refusal) failures.set(patch.key, refusal);
    }
  }
  return ({ key }) => {
    if (failures.has(key)) throw failures.get(key);
    return codec.get(key);
  };
}
