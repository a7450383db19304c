// TypeORM turns an object into a WHERE clause in two places. Each calls itself again for an
// embedded object, with its path as the prefix, and for a related object, with that one's metadata.
import type { EntityMetadata } from 'typeorm';
import { defineProcessPatches } from './patcher';

/** Returns the object whose properties become the conditions. */
export type CriteriaHook = (criteria: object, isEmbedded: boolean) => object;

const hookByEntity = new WeakMap<EntityMetadata, CriteriaHook>();

const applyPatches = defineProcessPatches({
  'SelectQueryBuilder.buildWhere'(_, args: [unknown, EntityMetadata, string, string?], stock) {
    args[0] = criteriaOf(args[1], args[0], args[3]);
    return stock();
  },
  'QueryBuilder.createPropertyPath'(_, args: [EntityMetadata, unknown, string?], stock) {
    args[1] = criteriaOf(args[0], args[1], args[2]);
    return stock();
  },
});

function criteriaOf(metadata: EntityMetadata, given: unknown, prefix: string | undefined): unknown {
  const hook = hookByEntity.get(metadata);
  return hook && typeof given === 'object' && given !== null ? hook(given, !!prefix) : given;
}

export function hookCriteria(metadata: EntityMetadata, hook: CriteriaHook): void {
  applyPatches();
  hookByEntity.set(metadata, hook);
}
