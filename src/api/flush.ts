import type { DataSource } from 'typeorm';
import { catchUpFully, warnIfConfined } from '../writes/catch-up';
import { withSession } from '../writes/session';
import { type Status, combined, readStatus } from './status';
import { type TenantOptions, forEachTenant, requireSchema } from './tenants';

/**
 * Catches up with every write committed before the call, by other programs or under eventual
 * consistency, and tries again what was set aside.
 *
 * @returns The status afterwards, whose `setAside` lists what still can't be computed.
 *
 * @example
 * const { setAside } = await flush(dataSource);
 */
export function flush(dataSource: DataSource, options: TenantOptions = {}): Promise<Status> {
  return withSession(dataSource, undefined, async (session) => {
    const statuses = await forEachTenant(session, options, async (tenant) => {
      await session.compute(tenant, async (transaction, visit) => {
        await requireSchema(session, tenant);
        warnIfConfined(session, visit);
        await catchUpFully(session, transaction);
      });
      return readStatus(session, tenant);
    });
    return combined(statuses);
  });
}
