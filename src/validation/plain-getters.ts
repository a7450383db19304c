// Without `@Reactive`, a stored field is a data property, which hides any getter on the prototype.
import { isStored, notReactiveError, type Member } from '../reactive/members';
import type { Shape } from '../reactive/objects/shape';
import { isPrototypeAccessor, prototypeAccessorOf } from '../reactive/stored/prototype-accessor';
import { definePlain, findDescriptor } from '../reactive/values';
import { objectOfPart, type EntityPart } from './entity-parts';

/** Lets a stored field be assigned over a getter that we haven't seen: an override, or one that a rollup replaces. */
export function makeGettersAssignable(shape: Shape): void {
  const prototype = shape.target.prototype as object;
  for (const member of plainGettersOf(shape)) {
    const found = findDescriptor(prototype, member.name) as { get: () => unknown; set?: unknown };
    if (isPrototypeAccessor(found)) continue;
    if (!found.set) {
      Object.defineProperty(prototype, member.name, prototypeAccessorOf(member, found.get));
    } else if (member.kind === 'stored') {
      throw notReactiveError(shape.target, member.name, 'has a setter, so it ');
    }
  }
}

/**
 * Returns what to do with the entities that a query has loaded, if anything. A stored getter that
 * wasn't selected must read as undefined, and not run on the columns that happen to be there.
 */
export function hidingUnselected(
  parts: readonly EntityPart[],
): ((entities: readonly object[]) => void) | undefined {
  const fields = parts.flatMap((part) =>
    plainGettersOf(part.shape).map(({ name }) => ({ part, name })),
  );
  if (fields.length === 0) return undefined;
  return (entities) => {
    for (const { part, name } of fields) {
      for (const entity of entities) {
        const object = objectOfPart(entity, part);
        if (!object || Object.hasOwn(object, name)) continue;
        if (object instanceof part.shape.target) definePlain(object, name, undefined);
      }
    }
  };
}

function plainGettersOf(shape: Shape): Member[] {
  const prototype = shape.target.prototype as object;
  return [...shape.members.values()].filter(
    (member) =>
      isStored(member) &&
      !shape.property(member.name).member &&
      findDescriptor(prototype, member.name)?.get !== undefined,
  );
}
