import { Agenda, sourcesOfTopic } from '../engine/agenda';
import { groupBy } from '../graph/collections';
import { warn } from './runtime';
import type { Session } from './session';

/** Works off every committed entry, and tries again what was set aside: the code may be mended. */
export async function catchUpFully(session: Session, waitMs?: number): Promise<void> {
  const { recomputer } = session;
  const { graph, channel } = recomputer.context;
  await session.transact('catch-up', async (transaction) => {
    if (!(await recomputer.ready())) return;
    if (waitMs !== undefined) await channel.limitLockWaits(waitMs);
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
    if (!agenda.isEmpty) await recomputer.forgive(transaction, agenda, { hasSetAside: true });
  });
}

/** Never fails: the database may be read-only, or about to be migrated. */
export async function catchUpAtStart(session: Session): Promise<void> {
  const { runtime, recomputer, line } = session;
  const { journal } = recomputer.context.channel;
  if (runtime.graph.fields.length === 0) return;
  const hasWork = async (): Promise<boolean> =>
    !(await recomputer.schemaProblem()) &&
    !runtime.attachment.eventual &&
    ((await journal.hasPending()) || (await journal.listSetAside()).length > 0);
  try {
    if (await line.withConnection(hasWork))
      await catchUpFully(session, runtime.attachment.patienceMs);
  } catch (error) {
    warn(runtime, `other programs' writes are left for later: ${String(error)}`);
  }
}
