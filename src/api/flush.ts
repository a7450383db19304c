import type { DataSource } from 'typeorm';
import { catchUpFully } from '../sessions/catch-up';
import { withSession } from '../sessions/runtime';
import { type Status, readStatus } from './status';

/**
 * Catches up with every write committed before the call, by other programs or under eventual
 * consistency, and tries again what was set aside.
 *
 * @returns The status afterwards, whose `setAside` lists what still can't be computed.
 *
 * @example
 * const { setAside } = await flush(dataSource);
 */
export function flush(dataSource: DataSource): Promise<Status> {
  return withSession(dataSource, undefined, async (session) => {
    await catchUpFully(session);
    return readStatus(session);
  });
}
