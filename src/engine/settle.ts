import type { Claim, Entry, Page } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { isBranch } from '../graph/model';
import { Agenda } from './agenda';
import { entryOf } from './batches';
import type { Context } from './context';
import { Pass, type PassOptions } from './pass';
import { Workspace } from './workspace';

const PAGE_SIZE = 50_000;

/** The triggers have changed under a running process. */
export class TriggersChanged extends Error {}

export interface Taken extends Omit<Page, 'entries' | 'intact'> {
  readonly agenda: Agenda;
  readonly count: number;
}

/** Moves journal entries onto an agenda: all of them, or one page of `limit`. */
export async function takeEntries(
  { graph, channel }: Context,
  claim: Claim,
  limit?: number,
  onPage?: (page: Page) => void,
): Promise<Taken> {
  const agenda = new Agenda();
  let count = 0;
  let hasSetAside = false;
  for (;;) {
    const page = await channel.journal.take(claim, limit ?? PAGE_SIZE);
    if (!page.intact) throw new TriggersChanged();
    agenda.noteEntries(graph, page.entries, claim === 'own');
    onPage?.(page);
    count += page.entries.length;
    hasSetAside ||= page.hasSetAside;
    if (limit === undefined && page.entries.length === PAGE_SIZE) continue;
    return { agenda, count, hasSetAside, hasBacklog: page.hasBacklog, isolated: page.isolated };
  }
}

export function newWorkspace({ channel, dialect }: Context): Workspace {
  return new Workspace(channel.store, { locking: dialect.concurrentWriters });
}

export interface Settled {
  /** One for each pass that ran. */
  readonly workspaces: readonly Workspace[];
  /** There is work in the journal for a later transaction. */
  readonly hasBacklog: boolean;
}

/** Computes all that follows from this transaction's own writes. Throws at the first fault. */
export async function settle(
  context: Context,
  onChange: PassOptions['onChange'],
): Promise<Settled> {
  const { journal } = context.channel;
  const workspaces: Workspace[] = [];
  const recheck = new Recheck();
  let hasBacklog = false;
  do {
    const taken = await takeEntries(context, 'own', undefined, (page) => {
      if (page.isolated) recheck.entries(page.entries);
    });
    hasBacklog ||= taken.hasBacklog;
    if (taken.agenda.isEmpty) break;

    const workspace = newWorkspace(context);
    workspaces.push(workspace);
    const options: PassOptions = {
      hasSetAside: taken.hasSetAside,
      onChange: taken.isolated ? recheck.changes(onChange) : onChange,
    };
    await new Pass(context, taken.agenda, workspace, options).run();
  } while (journal.echoes);

  for (const [topic, keys] of recheck.topics) await journal.add(topic, [...keys]);
  return { workspaces, hasBacklog: hasBacklog || recheck.topics.size > 0 };
}

/**
 * Above READ COMMITTED, a transaction can't see a child or a link that another has just committed.
 * What it computed from them goes back into the journal, to be checked after the commit. Differences
 * needn't: adding one to a total that has changed meanwhile fails to serialise.
 */
class Recheck {
  readonly topics = new Map<string, Set<Key>>();

  entries(entries: readonly Entry[]): void {
    for (const [topic, key, delta] of entries) if (delta === null) this.add(topic, key);
  }

  changes(next: PassOptions['onChange']): PassOptions['onChange'] {
    return (field, row, from, to) => {
      for (const reader of field.column.readers) {
        if (reader.field.kind === 'rollup' && reader.field.incremental) continue;
        this.add(reader.topic, isBranch(reader) ? row.link(reader.origin.hop.to) : row.key);
      }
      next?.(field, row, from, to);
    };
  }

  private add(topic: string, key: Key | null): void {
    if (key !== null) entryOf(this.topics, topic, Set<Key>).add(key);
  }
}
