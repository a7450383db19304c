import type { EntityMetadata } from 'typeorm';
import { ReadOnlyFieldError } from '../errors';
import { classOf, shapeOf } from '../reactive/objects/shape';
import { ignoredFieldOf } from '../reactive/stored/ignored-values';
import { isPlainObject, type Properties } from '../reactive/values';
import type { CriteriaHook } from '../typeorm/criteria-hooks';

/**
 * Leaves the stored fields out when an entity serves as criteria. `update(invoice, …)` means that
 * invoice, even if a new line has changed its total since it was loaded. A plain object such as
 * `{ total: 5 }` is left as it is.
 */
export function criteriaWithoutStored(metadata: EntityMetadata): CriteriaHook {
  return (criteria, isEmbedded) => {
    if (Array.isArray(criteria) || isPlainObject(criteria)) return criteria;
    const shape = shapeOf(classOf(criteria));
    const values = criteria as Properties;
    const isRow = isEmbedded || metadata.hasId(criteria);
    const ignored = isRow ? undefined : ignoredFieldOf(criteria);
    if (ignored) {
      throw new ReadOnlyFieldError(
        `${shape.name}.${ignored} is computed, so this entity didn't take the value that it was given, and can't filter by it. Use a plain object as the criteria.`,
      );
    }
    // Without @Reactive, a stored field can be assigned, so `create({ total: 5 })` can ask for it.
    const isLeftOut = (name: string): boolean =>
      shape.isStored(name) &&
      (isRow || shape.property(name).member !== undefined || values[name] === undefined);

    const names = Object.keys(values);
    const kept = names.filter((name) => !isLeftOut(name));
    if (kept.length === names.length) return criteria;
    // With no condition left, a delete would take every row.
    if (!isEmbedded && kept.every((name) => values[name] === undefined)) return criteria;
    return Object.fromEntries(kept.map((name) => [name, values[name]]));
  };
}
