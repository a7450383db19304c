import { countersOf } from '../caches/counters';
import type { Member } from '../members';
import { assignComputed, isMerging } from '../objects/assignment';
import { load } from '../objects/edits';
import type { Field } from '../objects/shape';
import { observeField, ownSlots, stateIn, type Slots, type State } from '../objects/state';
import { writing } from '../objects/write-mode';
import { tracking } from '../signals/atom';
import { Cell } from '../signals/cell';
import { depthGuard } from './deep-chains';
import { isCurrent } from './input-clock';
import { runGetter } from './run-getter';

const shallowly = depthGuard(({ object }, { name }) => Reflect.get(object, name));
let isConcealed = false;

/** While `run` works out what to write, stored fields read undefined, and no getter runs. */
export function concealStored<T>(run: () => T): T {
  const outer = isConcealed;
  isConcealed = true;
  try {
    return run();
  } finally {
    isConcealed = outer;
  }
}

/** The own, enumerable accessor of a stored getter or rollup. Its slot has the database's value. */
export function storedAccessorOf(field: Field): PropertyDescriptor {
  const member = field.member as Member;
  const ownInputs = ownInputsOf(field, []);
  return (field.descriptor ??= {
    enumerable: true,
    configurable: true,
    get(this: object): unknown {
      const slots = ownSlots(this);
      if (tracking.current === undefined) {
        if (isConcealed) return undefined;
        if (member.kind === 'rollup' || isAsLoaded(slots, field, ownInputs)) {
          return slots[field.slot];
        }
      } else if (member.kind === 'rollup') {
        observeField(stateIn(slots, this), field);
        return slots[field.slot];
      }
      tracking.current?.guard?.(this, field.name);
      return cellOf(stateIn(slots, this), field, member).read();
    },
    set(this: object, value: unknown): void {
      if (writing.mode === 'loading') load(ownSlots(this), field, value);
      else if (writing.mode === 'checked' && !isMerging()) assignComputed(this, field, value);
    },
  });
}

function cellOf(state: State, field: Field, member: Member): Cell {
  return (state.caches[member.index] ??= new Cell(
    `${state.shape.name}.${field.name}`,
    () =>
      isCurrent(state, field)
        ? state.slots[field.slot]
        : shallowly([state, field], () => runGetter(state, field)),
    countersOf(state.shape.target, field.name),
  )) as Cell;
}

/** A shortcut for rows that are only loaded and shown: nothing can have changed, so no cell. */
function isAsLoaded(slots: Slots, field: Field, ownInputs: Field[] | undefined): boolean {
  return (
    slots[0] === 'loaded' &&
    slots[field.slot] !== undefined &&
    ownInputs !== undefined &&
    ownInputs.every(({ slot, onward }) =>
      onward.length > 0 ? !slots[slot] : !Array.isArray(slots[slot]),
    )
  );
}

/** The fields of the row that a getter's paths start with, through other stored getters too. */
function ownInputsOf(field: Field, callers: readonly Field[]): Field[] | undefined {
  const { shape, member } = field;
  // The fields that an undecorated subclass adds are data properties, which have no slot.
  if (callers.includes(field) || shape.reactiveBase !== shape.target) return undefined;
  if (member?.kind !== 'stored') return [field];
  const inputs = member.dependsOn.map(([name]) =>
    ownInputsOf(shape.field(name), [...callers, field]),
  );
  return inputs.every((input) => input !== undefined) ? inputs.flat() : undefined;
}
