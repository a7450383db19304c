import { BaseEntity, type EntityMetadata } from 'typeorm';
import { defineProcessPatches } from './patcher';

/** Wraps the copying of `fresh`, which has just been loaded, into the entity that is being reloaded. */
export type ReloadHook = (entity: object, fresh: object, copy: () => void) => void;

// An Active Record class belongs to one data source at a time, so its class is key enough.
const hookByClass = new WeakMap<object, ReloadHook>();

const applyPatches = defineProcessPatches({
  'ObjectUtils.assign'(_, [entity, fresh]: [unknown, object], stock: () => void) {
    const isReload = entity instanceof BaseEntity && fresh instanceof BaseEntity;
    const hook = isReload ? hookByClass.get(entity.constructor) : undefined;
    return hook ? hook(entity as object, fresh, stock) : stock();
  },
});

/** Hooks into Active Record's `reload()`, if the entity has it. */
export function hookReloading({ target }: EntityMetadata, hook: ReloadHook): void {
  if (typeof target !== 'function' || !(target.prototype instanceof BaseEntity)) return;
  applyPatches();
  hookByClass.set(target, hook);
}
