import type { EntityMetadata } from 'typeorm';
import { PlainObjectToNewEntityTransformer } from 'typeorm/query-builder/transformer/PlainObjectToNewEntityTransformer';
import { HookRegistry, wrapMethod } from './object-hooks';

// `create`, `merge` and `preload` fire no event, and recurse into relations out of our sight.

/** Around the copying of `source` into `entity`, and again around that of each related object. */
export type MergeHook = (entity: object, source: object, copy: () => void) => void;

const registry: HookRegistry<MergeHook> = new HookRegistry(() => {
  wrapMethod(
    PlainObjectToNewEntityTransformer.prototype,
    'groupAndTransform',
    (_, [entity, source, metadata]: [object, object, EntityMetadata], stock: () => void) => {
      const hook = registry.of(metadata);
      if (hook) hook(entity, source, stock);
      else stock();
    },
  );
});

export function hookMerging(metadata: EntityMetadata, hook: MergeHook): void {
  registry.add(metadata, hook);
}
