import { JournalDenied, type SetAsideEntry } from '../dialects/journal';
import type { Visit } from '../dialects/tenants';
import { warn } from './runtime';
import type { Session } from './session';

/** The most entries and rows of a backfill that `initialize()` computes, and the most set-aside values that it tries again. */
const BACKLOG_AT_START = 20_000;

/** It only warns if it fails, because the database may be read-only, or about to be migrated. */
export async function catchUpAtStart(session: Session): Promise<void> {
  const { runtime, recomputer } = session;
  const { channel } = session.context;
  const { eventual, lockTimeout } = runtime.attachment;
  if (runtime.graph.fields.length === 0) return;
  const survey = (visit: Visit): Promise<SetAsideEntry[]> =>
    visit.seeingAll(async () => {
      for (const each of await channel.blindSpots()) warn(runtime, each);
      return eventual ? [] : channel.journal.listSetAside(BACKLOG_AT_START);
    });
  try {
    if (await session.withConnection(() => session.schema.problem())) return;
    const setAside = await session.visit('snapshot', undefined, survey);
    const isBusy = (await session.withConnection(() => channel.tenants.listBusy())).length > 0;
    if (!isBusy && setAside.length === 0) return;
    const hasMore = await session.transact('catch-up', async (transaction) => {
      await channel.limitLockWaits(lockTimeout);
      return recomputer.computeIn(transaction, undefined, async (catchUp) => {
        // Under eventual consistency nothing is computed, but the visit turns on the journal's policy if it is due.
        if (eventual) return false;
        const hasStopped = await catchUp.some('all', BACKLOG_AT_START);
        if (setAside.length > 0) await catchUp.retry(setAside);
        return hasStopped;
      });
    });
    if (hasMore) {
      warn(
        runtime,
        `the journal has more work than start-up does, so some stored values are stale. Run 'typeorm-computed flush'.`,
      );
    }
  } catch (error) {
    // A role that may only add to the journal leaves other programs' writes to one that may take them.
    if (error instanceof JournalDenied) return;
    warn(runtime, `other programs' writes are left for later: ${String(error)}`);
  }
}
