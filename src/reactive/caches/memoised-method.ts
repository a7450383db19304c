import { cachesFor, trackSubclassFields } from './holder';
import { MemoTable, type Memoised, type MethodCache } from './memo-table';
import { SharedTable, type SharedCache } from './shared-table';
import type { Member } from '../members';

const factories = new WeakMap<Member, (holder: object) => MethodCache>();

/** The function that replaces a method under `@Memo`. */
export function memoisedMethod(memoised: Memoised, store?: SharedCache): Memoised['method'] {
  const { member, method } = memoised;
  factories.set(member, (holder) =>
    store ? new SharedTable(holder, memoised, store) : new MemoTable(holder, memoised),
  );
  return function (...args) {
    const caches = cachesFor(this, member);
    if (caches === undefined) return method.apply(this, args);
    return ((caches[member.index] ??= createTable(this, member)) as MethodCache).call(args);
  };
}

export function createTable(holder: object, member: Member): MethodCache {
  trackSubclassFields(holder);
  return (factories.get(member) as (holder: object) => MethodCache)(holder);
}
