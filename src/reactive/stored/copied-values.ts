// class-transformer builds a copy by assignment, which a stored field refuses. So the transform
// that runs just before the assignment leaves the value here, and the field's setter picks it up.
import { construction } from '../objects/construction';
import type { TrackedProperty } from '../objects/shape';
import { attempt } from '../values';
import { writeStored } from './write-stored';

let offer: { name: string; value: unknown; constructed: number } | undefined;

export function offerCopiedValue(name: string, value: unknown): void {
  offer = { name, value, constructed: construction.count };
}

/** Gives the value on offer to a field that has none, and can't compute one. Says whether it did. */
export function acceptCopiedValue(object: object, { name, decimal }: TrackedProperty): boolean {
  const taken = offer;
  offer = undefined;
  // A DTO that inherits the transform leaves its offer behind. That must not reach a later entity.
  if (taken?.name !== name || taken.constructed !== construction.count) return false;
  if (attempt((): unknown => Reflect.get(object, name)) !== undefined) return false;
  const value = attempt(() => (decimal ? decimal.normalise(taken.value) : taken.value));
  writeStored(object, name, value);
  return true;
}
