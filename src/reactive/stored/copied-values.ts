// class-transformer builds a copy by assignment, which a stored field refuses. So the transform
// that runs just before the assignment leaves the value here, and the field's setter picks it up.
import { construction } from '../objects/construction';
import { isSameOnTheWire } from '../objects/echo';
import type { TrackedProperty } from '../objects/shape';
import { stateOf, type State } from '../objects/state';
import { attempt, type Properties } from '../values';
import { noteIgnored } from './ignored-values';
import { writeStored } from './write-stored';

interface Offer {
  readonly name: string;
  readonly value: unknown;
  /** Undefined if the source is a request, whose stored values aren't taken. */
  readonly source: Properties | undefined;
  readonly constructed: number;
}

/** A getter's value in the source of a copy, and what its inputs were there. */
interface CopiedResult {
  readonly value: unknown;
  readonly inputs: readonly (readonly [TrackedProperty, unknown])[];
}

let offer: Offer | undefined;
const copiedResults = new WeakMap<State, CopiedResult[]>();

export function offerCopiedValue(
  source: Properties | undefined,
  name: string,
  value: unknown,
): void {
  offer = { name, value, source, constructed: construction.count };
}

/** Gives the value on offer to a field that has none, and can't compute one. Says whether it did. */
export function acceptCopiedValue(object: object, property: TrackedProperty): boolean {
  const { shape, name, slot, member, decimal } = property;
  const taken = offer;
  offer = undefined;
  // A DTO that inherits the transform leaves its offer behind. That must not reach a later entity.
  if (taken?.name !== name || taken.constructed !== construction.count) return false;
  const { source } = taken;
  if (!source) {
    if (!member?.setter) noteIgnored(object, name, taken.value);
    return false;
  }
  if (attempt((): unknown => Reflect.get(object, name)) !== undefined) return false;

  const value = attempt(() => (decimal ? decimal.normalise(taken.value) : taken.value));
  if (member?.kind !== 'stored') {
    writeStored(object, name, value);
    return true;
  }
  const state = stateOf(object) as State;
  const inputs = member.dependsOn.map(([input]) => [shape.property(input), source[input]] as const);
  if (!copiedResults.has(state)) copiedResults.set(state, []);
  copiedResults.get(state)![slot] = { value, inputs };
  state.atoms[slot]?.notify();
  return true;
}

/**
 * What a copy reads where its getter can't run, because an input isn't loaded. The source's value
 * stands for as long as the inputs are the source's, and the database hasn't given a newer one.
 */
export function copiedResultOf(state: State, { slot }: TrackedProperty): unknown {
  const copied = state.slots[slot] === undefined ? copiedResults.get(state)?.[slot] : undefined;
  const isUnchanged = copied?.inputs.every(([input, value]) =>
    isSameOnTheWire(input, (state.object as Properties)[input.name], value),
  );
  return isUnchanged ? copied?.value : undefined;
}
