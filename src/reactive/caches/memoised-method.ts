import { cachesFor, trackSubclassFields } from './cache-owner';
import { MemoTable, type Memoised, type MethodCache } from './memo-table';
import { SharedTable, type SharedCache } from './shared-table';
import type { Member } from '../members';

const factories = new WeakMap<Member, (owner: object) => MethodCache>();

/** The function that replaces a method under `@Memo`. */
export function memoisedMethod(memoised: Memoised, store?: SharedCache): Memoised['method'] {
  const { member, method } = memoised;
  factories.set(member, (owner) =>
    store ? new SharedTable(owner, memoised, store) : new MemoTable(owner, memoised),
  );
  return function (...args) {
    const caches = cachesFor(this, member);
    if (caches === undefined) return method.apply(this, args);
    return ((caches[member.index] ??= createTable(this, member)) as MethodCache).call(args);
  };
}

export function createTable(owner: object, member: Member): MethodCache {
  trackSubclassFields(owner);
  return (factories.get(member) as (owner: object) => MethodCache)(owner);
}
