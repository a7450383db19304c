import type { DataSource } from 'typeorm';
import { withSession } from '../writes/session';
import { Worker } from '../writes/worker';
import { type Status, combined, readStatus } from './status';
import { type TenantOptions, forEachTenant, requireSchema } from './tenants';

/**
 * Catches up with every write committed before the call, by other programs or under eventual
 * consistency. It also finishes any backfill, and tries again what was set aside.
 *
 * @returns The status afterwards, whose `setAside` lists what still can't be computed.
 *
 * @example
 * const { setAside } = await flush(dataSource);
 */
export function flush(dataSource: DataSource, options: TenantOptions = {}): Promise<Status> {
  return withSession(dataSource, undefined, async (session) => {
    const statuses = await forEachTenant(session, options, async (tenant) => {
      const worker = new Worker(session, tenant);
      const setAside = await session.visit('snapshot', tenant, async (visit) => {
        await requireSchema(session, tenant);
        return visit.seeingAll(() => session.context.channel.journal.listSetAside());
      });
      await worker.drainEntries();
      await worker.drainBackfills();
      await worker.retry(setAside);
      return readStatus(session, tenant);
    });
    return combined(statuses);
  });
}
