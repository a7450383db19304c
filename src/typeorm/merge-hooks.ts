import type { EntityMetadata } from 'typeorm';
import { defineProcessPatches } from './patcher';

/** Wraps the copying of `source` into `entity`. It is called again for each related object. */
export type MergeHook = (entity: object, source: object, copy: () => void) => void;

const hookByEntity = new WeakMap<EntityMetadata, MergeHook>();

const applyPatches = defineProcessPatches({
  'PlainObjectToNewEntityTransformer.groupAndTransform'(
    _,
    [entity, source, metadata]: [object, object, EntityMetadata],
    stock,
  ) {
    const hook = hookByEntity.get(metadata);
    return hook ? hook(entity, source, stock) : stock();
  },
});

/** Hooks into `create`, `merge` and `preload` for one entity. */
export function hookMerging(metadata: EntityMetadata, hook: MergeHook): void {
  applyPatches();
  hookByEntity.set(metadata, hook);
}
