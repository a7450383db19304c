import type { Counters } from '../signals/cached-value';
import type { Class } from '../values';

const countersByClass = new WeakMap<Class, Map<string, Counters>>();

export function countersOf(target: Class, name: string): Counters {
  let byName = countersByClass.get(target);
  if (!byName) countersByClass.set(target, (byName = new Map<string, Counters>()));
  let counters = byName.get(name);
  if (!counters) byName.set(name, (counters = { hits: 0, misses: 0 }));
  return counters;
}
