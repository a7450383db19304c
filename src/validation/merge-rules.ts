import { assignComputed, assignTogether, isMerging } from '../reactive/objects/assignment';
import { slotsOf } from '../reactive/objects/state';
import { inMode, isApplicationWriting } from '../reactive/objects/write-mode';
import type { MergeHook } from '../typeorm/merge-hooks';
import { objectOfPart, settersGivenIn, type EntityPart } from './entity-parts';

/** Makes `create`, `merge` and `preload` all-or-nothing, and has them run computed setters. */
export function checkedMerge(parts: readonly EntityPart[]): MergeHook {
  const writableParts = parts.filter((part) => part.writable.length > 0);

  return (entity, source, copy) => {
    if (!isApplicationWriting()) return copy();
    const merge = (): void => {
      copy();
      for (const part of writableParts) runSetters(part, entity, source);
    };
    if (!isMerging()) return assignTogether(merge, { isMerge: true });
    // In `create(Line, { account })`, TypeORM copies the account into a new object. Treat that copy
    // as loading, so that it keeps the account's stored values and isn't validated again.
    const slots = slotsOf(entity);
    if (slots?.[0] === 'new' && slotsOf(source)) return inMode('loading', copy);
    merge();
  };
}

function runSetters(part: EntityPart, entity: object, source: object): void {
  const values = objectOfPart(source, part);
  const object = objectOfPart(entity, part);
  if (!values || !object || !slotsOf(object)) return;
  for (const { name, kind } of settersGivenIn(values, part)) {
    // A merge ignores plain assignments to stored fields.
    if (kind === 'stored') assignComputed(object, part.shape.property(name), values[name]);
    else object[name] = values[name];
  }
}
