/** Tells when a stored getter that reads the clock will next give another value. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a decorator's options can't see its class
export type ChangesAt = (entity: any) => Date | number | string | null | undefined;

/**
 * When to run a getter again, in milliseconds since 1970, or undefined for never. Call it before the
 * getter. Otherwise the moment could pass between the two, and the old value would stay for good.
 */
export function nextChangeOf(changesAt: ChangesAt, entity: object): number | undefined {
  const now = Date.now();
  const given = changesAt(entity);
  if (given === null || given === undefined || given === Infinity || given === -Infinity)
    return undefined;
  const isTime = typeof given !== 'object' ? typeof given !== 'boolean' : 'getTime' in given;
  const time = isTime ? new Date(given).getTime() : NaN;
  if (Number.isNaN(time))
    throw new TypeError(`its changesAt returned ${String(given)}, which is not a time or null`);
  // A getter that tests `now > dueAt` changes only a millisecond after `dueAt`.
  return time < now ? undefined : Math.max(time, now + 1);
}
