import type { Channel } from '../dialects/dialect';

const attempts = new WeakMap<Channel, number>();

/** Which run of its transaction a connection is in. It is more than 1 after a lost race. */
export function attemptOf(channel: Channel): number {
  return attempts.get(channel) ?? 1;
}

/** Calls can nest: the catch-up after a third attempt's commit is a first attempt of its own. */
export function asAttempt<T>(channel: Channel, attempt: number, run: () => Promise<T>): Promise<T> {
  const outer = attemptOf(channel);
  if (attempt === outer) return run();
  attempts.set(channel, attempt);
  return run().finally(() => attempts.set(channel, outer));
}
