// What the accessors of a tracked object do on a copy that was made from its property descriptors.
import { ComputedError } from '../../errors';
import { definePlain, type Properties } from '../values';
import type { TrackedProperty } from './shape';
import { slotsOf } from './state';
import { Version } from './version';

/** The value that the original had when it was copied. */
export function readFromCopy(copy: object, property: TrackedProperty): unknown {
  const { name, shape, slot, member, decimal } = property;
  const version = copiedVersion(copy, property);
  if (!hasChangedSince(version, property)) return (version.object as Properties)[name];

  // A stored getter's result isn't in a slot, so it is computed again from the copy's inputs.
  const prototype = shape.target.prototype as object;
  const result: unknown =
    member?.kind === 'stored' ? Reflect.get(prototype, name, copy) : undefined;
  if (result !== undefined) return decimal ? decimal.normalise(result) : result;
  return version.slots?.[slot];
}

export function writeToCopy(copy: object, property: TrackedProperty, value: unknown): void {
  if (isProxyOf(copiedVersion(copy, property).object, copy)) {
    throw new ComputedError(
      `${property.shape.name}.${property.name} can't be assigned through a Proxy, where the change wouldn't be tracked. Assign to the object itself.`,
    );
  }
  definePlain(copy, property.name, value);
}

function copiedVersion(copy: object, { shape, name }: TrackedProperty): Version {
  const version = Version.of(copy);
  if (version) return version;
  throw new ComputedError(
    `This copy of a ${shape.name} has the accessor of '${name}', but not its value. Copy all of Object.getOwnPropertyDescriptors() as they are, or copy the values.`,
  );
}

function hasChangedSince(version: Version, { shape, slot, member }: TrackedProperty): boolean {
  if (!version.slots) return false;
  if (!Object.is(version.slots[slot], slotsOf(version.object)?.[slot])) return true;
  const inputs = member?.dependsOn ?? [];
  return inputs.some(([name]) => hasChangedSince(version, shape.property(name)));
}

/** A property that is defined on a proxy appears on its target. */
function isProxyOf(original: object, object: object): boolean {
  const probe = Symbol();
  Reflect.defineProperty(object, probe, { configurable: true });
  const hasAppeared = Object.hasOwn(original, probe);
  Reflect.deleteProperty(object, probe);
  return hasAppeared;
}
