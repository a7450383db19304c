import { JournalDenied, type SetAsideEntry } from '../dialects/journal';
import type { Visit } from '../dialects/tenants';
import { BACKLOG_PER_WRITE } from '../engine/settle';
import { TransactionError } from '../errors';
import type { CatchUp, Remains } from './catch-up';
import { warn } from './runtime';
import type { Session } from './session';
import { ShortTransactions } from './short-transactions';

/** Start-up does as much of the backlog as this many writes would, each share in a transaction. */
const SHARES = 10;

const ADVICE = {
  more: `the journal has more work than start-up does, so some stored values are stale. Run 'typeorm-computed flush'.`,
  backfills: `a backfill is due, so some stored values are stale until 'typeorm-computed watch' or 'flush' has done it.`,
};

/** It only warns if it fails, because the database may be read-only, or about to be migrated. */
export async function catchUpAtStart(session: Session): Promise<void> {
  const { runtime } = session;
  const { channel } = session.context;
  const { eventual, lockTimeout } = runtime.attachment;
  if (runtime.graph.fields.length === 0) return;
  const survey = (visit: Visit): Promise<SetAsideEntry[]> =>
    visit.seeingAll(async () => {
      for (const each of await channel.blindSpots()) warn(runtime, each);
      return eventual ? [] : channel.journal.listSetAside(BACKLOG_PER_WRITE);
    });
  const transactions = new ShortTransactions(session);
  const deadline = performance.now() + lockTimeout;
  const run = async <T>(work: (catchUp: CatchUp) => Promise<T>): Promise<T> => {
    do {
      const outcome = await transactions.runUnlessBlocked(async (catchUp) => [await work(catchUp)]);
      if (outcome) return outcome[0];
    } while (performance.now() < deadline);
    throw new TransactionError(`other transactions have held the rows for ${lockTimeout} ms.`);
  };
  try {
    if (await session.withConnection(() => session.schema.problem())) return;
    const setAside = await session.visit('snapshot', undefined, survey);
    const isBusy = (await session.withConnection(() => channel.tenants.listBusy())).length > 0;
    // Under eventual consistency nothing is computed, but the visit turns on the journal's policy if it is due.
    if (eventual) return isBusy ? await run(() => Promise.resolve()) : undefined;

    let remains: Remains = isBusy ? 'more' : 'nothing';
    for (let done = 0; remains === 'more' && done < SHARES; done++)
      remains = await run((catchUp) => catchUp.share('all'));
    if (remains !== 'nothing') warn(runtime, ADVICE[remains]);
    if (setAside.length > 0) await run((catchUp) => catchUp.retry(setAside));
  } catch (error) {
    // A role that may only add to the journal leaves other programs' writes to one that may take them.
    if (error instanceof JournalDenied) return;
    warn(runtime, `other programs' writes are left for later: ${String(error)}`);
  }
}
