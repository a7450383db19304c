import type { DataSource } from 'typeorm';
import { sourcesOfTopic } from '../engine/agenda';
import { Workspace } from '../engine/workspace';
import { groupBy } from '../graph/collections';
import { type FieldOfRow, fieldOfRow } from '../sessions/changes';
import { withSession } from '../sessions/runtime';
import type { Session } from '../sessions/session';

/** A value that is stale because it couldn't be computed after another program's write. */
export interface SetAside extends FieldOfRow {
  /** The name and message of the error. */
  readonly error: string;
}

/** What {@link status} and {@link flush} resolve to. */
export interface Status {
  /** How many journal entries are waiting. */
  readonly pending: number;
  /** The age of the oldest of them, in milliseconds. */
  readonly lagMs: number;
  readonly setAside: readonly SetAside[];
}

/**
 * Tells what work is waiting in the journal, and what has been set aside. Writes nothing.
 *
 * @example
 * const { pending, lagMs, setAside } = await status(dataSource);
 */
export function status(dataSource: DataSource): Promise<Status> {
  return withSession(dataSource, undefined, readStatus);
}

export function readStatus(session: Session): Promise<Status> {
  const { graph, channel, driver } = session.recomputer.context;
  return session.transact('snapshot', async () => {
    if (!(await session.recomputer.ready())) return { pending: 0, lagMs: 0, setAside: [] };
    const { pending, oldestMs } = await channel.journal.backlog();
    const workspace = Workspace.forReading(channel.store);
    const setAside: SetAside[] = [];
    for (const [topic, entries] of groupBy(
      await channel.journal.listSetAside(),
      (entry) => entry.topic,
    )) {
      for (const { field, table } of sourcesOfTopic(graph, topic)) {
        await workspace.load(
          table.key,
          entries.map(({ key }) => key),
          'none',
        );
        for (const { key, error } of entries) {
          const row = workspace.row(table, key);
          if (row) setAside.push({ ...fieldOfRow(field, row, driver), error });
        }
      }
    }
    return { pending, lagMs: oldestMs, setAside };
  });
}
