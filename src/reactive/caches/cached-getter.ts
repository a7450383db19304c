import { ReadOnlyFieldError } from '../../errors';
import type { Member } from '../members';
import { assignComputed } from '../objects/assignment';
import { slotsOf, stateOf } from '../objects/state';
import { tracking } from '../signals/atom';
import { Cell } from '../signals/cell';
import { countersOf } from './counters';
import { cachesFor, cachesOf, classOfHolder, observePaths, trackSubclassFields } from './holder';

type Getter = (this: object) => unknown;

const getters = new WeakMap<Member, Getter>();

/** The accessor that replaces a getter which is cached but not stored. */
export function cachedAccessor(member: Member, getter: Getter): PropertyDescriptor {
  getters.set(member, getter);
  const { index } = member;
  return {
    configurable: true,
    get(this: object): unknown {
      const state = slotsOf(this)?.[0];
      const known = typeof state === 'object' ? state.caches[index] : undefined;
      if (known !== undefined && tracking.current?.guard === undefined)
        return (known as Cell).read();

      const caches = cachesFor(this, member);
      if (caches === undefined) return getter.call(this);
      return ((caches[index] ??= createCell(this, member)) as Cell).read();
    },
    set(this: object, value: unknown): void {
      write(this, member, value);
    },
  };
}

export function createCell(holder: object, member: Member): Cell {
  const target = classOfHolder(holder);
  const getter = getters.get(member) as Getter;
  const { name, dependsOn, ttl } = member;
  trackSubclassFields(holder);
  const compute = (): unknown => {
    if (dependsOn.length > 0) observePaths(holder, dependsOn);
    return getter.call(holder);
  };
  return new Cell(`${target.name}.${name}`, compute, countersOf(target, name), ttl);
}

function write(holder: object, member: Member, value: unknown): void {
  const field = member.isStatic ? undefined : stateOf(holder)?.shape.field(member.name);
  let wroteTrackedFields = false;
  // Otherwise it is static, untracked, or reached through `super`.
  if (field?.member === member) wroteTrackedFields = assignComputed(holder, field, value);
  else if (member.setter) member.setter.call(holder, value);
  else {
    throw new ReadOnlyFieldError(
      `${classOfHolder(holder).name}.${member.name} is computed. Assign to its inputs, or give it a setter.`,
    );
  }
  const cell = cachesOf(holder)?.[member.index] as Cell | undefined;
  if (cell && (cell.isPinned || !wroteTrackedFields)) cell.drop();
}
