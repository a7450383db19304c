import { assignComputed, assignTogether, isMerging } from '../reactive/objects/assignment';
import { slotsOf } from '../reactive/objects/state';
import { inMode, isApplicationWriting } from '../reactive/objects/write-mode';
import type { MergeHook } from '../typeorm/object-merging';
import { objectAt, writableIn, type Part } from './parts';

/** Makes `create`, `merge` and `preload` all-or-nothing, and has them run computed setters. */
export function checkedMerge(parts: readonly Part[]): MergeHook {
  const writableParts = parts.filter((part) => part.writable.length > 0);

  return (entity, source, copy) => {
    if (!isApplicationWriting()) return copy();
    const merge = (): void => {
      copy();
      for (const part of writableParts) runSetters(part, entity, source);
    };
    if (!isMerging()) return assignTogether(merge, { isMerge: true });
    // TypeORM clones a related entity. The clone is as good as its original, stored values too.
    const slots = slotsOf(entity);
    if (slots?.[0] === 'new' && slotsOf(source)) return inMode('loading', copy);
    merge();
  };
}

function runSetters(part: Part, entity: object, source: object): void {
  const values = objectAt(source, part);
  const object = objectAt(entity, part);
  if (!values || !object || !slotsOf(object)) return;
  for (const { name, kind } of writableIn(values, part)) {
    // A merge ignores plain assignments to stored fields.
    if (kind === 'stored') assignComputed(object, part.shape.field(name), values[name]);
    else object[name] = values[name];
  }
}
