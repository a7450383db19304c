import { ReadOnlyFieldError } from '../../errors';
import type { Member } from '../members';
import { assignComputed } from '../objects/assignment';
import { slotsOf, stateOf } from '../objects/state';
import { tracking } from '../signals/atom';
import { CachedValue } from '../signals/cached-value';
import { countersOf } from './counters';
import {
  cachesFor,
  cachesOf,
  classOfOwner,
  observePaths,
  trackSubclassFields,
} from './cache-owner';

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
        return (known as CachedValue).read();

      const caches = cachesFor(this, member);
      if (caches === undefined) return getter.call(this);
      return ((caches[index] ??= createCachedValue(this, member)) as CachedValue).read();
    },
    set(this: object, value: unknown): void {
      write(this, member, value);
    },
  };
}

export function createCachedValue(owner: object, member: Member): CachedValue {
  const target = classOfOwner(owner);
  const getter = getters.get(member) as Getter;
  const { name, dependsOn, ttl } = member;
  trackSubclassFields(owner);
  const compute = (): unknown => {
    if (dependsOn.length > 0) observePaths(owner, dependsOn);
    return getter.call(owner);
  };
  return new CachedValue(`${target.name}.${name}`, compute, countersOf(target, name), ttl);
}

function write(owner: object, member: Member, value: unknown): void {
  const property = member.isStatic ? undefined : stateOf(owner)?.shape.property(member.name);
  let wroteTrackedFields = false;
  // The test fails for a getter that is static, is on an untracked object, or was reached through
  // `super`. Then we call its setter directly.
  if (property?.member === member) wroteTrackedFields = assignComputed(owner, property, value);
  else if (member.setter) member.setter.call(owner, value);
  else {
    throw new ReadOnlyFieldError(
      `${classOfOwner(owner).name}.${member.name} is computed. Assign to its inputs, or give it a setter.`,
    );
  }
  const cached = cachesOf(owner)?.[member.index] as CachedValue | undefined;
  if (cached && (cached.isPinned || !wroteTrackedFields)) cached.drop();
}
