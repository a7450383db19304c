import { JournalDenied } from '../dialects/journal';
import type { Visit } from '../dialects/tenants';
import { Agenda, sourcesOfTopic } from '../engine/agenda';
import { groupBy } from '../graph/collections';
import { warn, warnOnce } from './runtime';
import type { Session } from './session';
import type { Transaction } from './transaction';

/** Works off every committed entry, and tries again what was set aside, since the getter may have been mended. */
export async function catchUpFully(session: Session, transaction: Transaction): Promise<void> {
  const { recomputer } = session;
  const { graph, channel } = session.context;
  const setAside = await channel.journal.listSetAside();
  await recomputer.catchUp(transaction, 'all');

  const agenda = new Agenda();
  for (const [topic, entries] of groupBy(setAside, (entry) => entry.topic)) {
    const keys = await channel.journal.reclaim(
      topic,
      entries.map(({ key }) => key),
    );
    for (const source of sourcesOfTopic(graph, topic))
      keys.forEach((key) => agenda.note(source, key));
  }
  if (!agenda.isEmpty)
    await recomputer.recomputeOrSetAside(transaction, agenda, { hasSetAside: true });
}

/** It only warns if it fails, because the database may be read-only, or about to be migrated. */
export async function catchUpAtStart(session: Session): Promise<void> {
  const { runtime, recomputer } = session;
  const { channel } = session.context;
  const { eventual, lockTimeout } = runtime.attachment;
  if (runtime.graph.fields.length === 0) return;
  const survey = (visit: Visit): Promise<boolean> =>
    visit.seeingAll(async () => {
      for (const each of await channel.blindSpots()) warn(runtime, each);
      return (await channel.journal.listSetAside()).length > 0;
    });
  try {
    if (await session.withConnection(() => session.schema.problem())) return;
    const hasSetAside = await session.visit('snapshot', undefined, survey);
    const isBusy = (await session.withConnection(() => channel.tenants.listBusy())).length > 0;
    if (!isBusy && (eventual || !hasSetAside)) return;
    await session.transact('catch-up', async (transaction) => {
      await channel.limitLockWaits(lockTimeout);
      // Under eventual consistency nothing is computed, but the visit turns on the journal's policy if it is due.
      await recomputer.computeIn(
        transaction,
        undefined,
        async () => eventual || catchUpFully(session, transaction),
      );
    });
  } catch (error) {
    // A role that may only add to the journal leaves other programs' writes to one that may take them.
    if (error instanceof JournalDenied) return;
    warn(runtime, `other programs' writes are left for later: ${String(error)}`);
  }
}

/** Users expect `flush` and `watch` to reach every row, so they are told when that isn't so. */
export function warnIfConfined({ runtime }: Session, { access }: Visit): void {
  if (access !== 'confined') return;
  warnOnce(
    runtime,
    `row-level security hides rows from this role, so their entries stay pending. Run flush or watch as a role that sees every row.`,
  );
}
