import type { Converters } from '../engine/context';
import type { PassOptions } from '../engine/pass';
import type { Field } from '../graph/model';
import type { Runtime } from './runtime';
import type { Transaction } from './transaction';

/**
 * Adds a pass's changes to its transaction's. They are only kept if a listener or a rule wants them,
 * since a bulk write may make millions.
 *
 * @param isOwn The pass follows from the transaction's own writes.
 */
export function recorderOf(
  { attachment, commitRules }: Runtime,
  converters: Converters,
  { changes, tenant }: Transaction,
  isOwn: boolean,
): Pick<PassOptions, 'onChange' | 'ignores'> {
  const hasListeners = attachment.listeners.size > 0;
  if (!hasListeners && !(isOwn && commitRules.fields.size > 0)) return { ignores: () => true };
  const ignores = (field: Field): boolean => !hasListeners && !commitRules.fields.has(field);
  return {
    ignores,
    onChange(field, row, from, to) {
      if (ignores(field)) return;
      const [entity, id] = [row.entityIn(field.entity), row.id(field.entity, converters)];
      changes.add({ field, tenant, entity, key: row.key, id, from, to, isOwn });
    },
  };
}
