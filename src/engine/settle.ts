import type { Claim, Page } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-plan';
import { ComputeError } from '../errors';
import { Agenda } from './agenda';
import type { Context } from './context';
import { Pass, type PassOptions } from './pass';
import { Recheck } from './recheck';
import { Workspace } from './workspace';

const SAVEPOINT = 'SAVEPOINT typeorm_computed_settle';

/** The triggers have changed under a running process. */
export class TriggersChanged extends Error {}

export interface Taken extends Omit<Page, 'entries' | 'intact'> {
  readonly agenda: Agenda;
  readonly count: number;
}

interface TakeOptions {
  /** Take one page of this size, and not all. */
  readonly limit?: number;
  readonly agenda?: Agenda;
  readonly onPage?: (page: Page) => void;
}

/** Moves journal entries onto an agenda. */
export async function takeEntries(
  { graph, channel, dialect }: Context,
  claim: Claim,
  { limit, agenda = new Agenda(), onPage }: TakeOptions = {},
): Promise<Taken> {
  // An entry is far smaller than a row.
  const pageSize = limit ?? 5 * channel.store.batchSize;
  let count = 0;
  let hasSetAside = false;
  for (;;) {
    const page = await channel.journal.take(claim, pageSize);
    if (!page.intact) throw new TriggersChanged();
    const understood = agenda.noteEntries(graph, page.entries, claim === 'own');
    // A removed field's entries may be dropped, but not those of a field that newer code has.
    if (!understood && schemaProblem(dialect.schema, await channel.installed())) {
      throw new TriggersChanged();
    }
    onPage?.(page);
    count += page.entries.length;
    hasSetAside ||= page.hasSetAside;
    if (limit === undefined && page.entries.length === pageSize) continue;
    return { agenda, count, hasSetAside, hasBacklog: page.hasBacklog, isolated: page.isolated };
  }
}

export async function runPass(
  context: Context,
  agenda: Agenda,
  options: PassOptions,
): Promise<Workspace> {
  const { channel, dialect } = context;
  const workspace = new Workspace(channel.store, { locking: dialect.concurrentWriters });
  await new Pass(context, agenda, workspace, options).run();
  return workspace;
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
    const taken = await takeEntries(context, 'own', {
      onPage: (page) => page.isolated && recheck.entries(page.entries),
    });
    hasBacklog ||= taken.hasBacklog;
    if (taken.agenda.isEmpty) break;

    const options: PassOptions = {
      hasSetAside: taken.hasSetAside,
      onChange: taken.isolated ? recheck.changes(onChange) : onChange,
    };
    const run = taken.hasBacklog ? runPassBesideBacklog : runPass;
    workspaces.push(await run(context, taken.agenda, options));
  } while (journal.echoes);

  for (const [topic, keys] of recheck.topics) await journal.add(topic, [...keys]);
  return { workspaces, hasBacklog: hasBacklog || recheck.topics.size > 0 };
}

type Change = Parameters<NonNullable<PassOptions['onChange']>>;

/**
 * Others' entries are left until after the commit, lest unrelated trees wait for each other. But a
 * getter may fail on a row of theirs that isn't computed yet, and then they are worked off too.
 */
async function runPassBesideBacklog(
  context: Context,
  agenda: Agenda,
  options: PassOptions,
): Promise<Workspace> {
  const { channel } = context;
  const changes: Change[] = [];
  const onChange = options.onChange && ((...change: Change) => void changes.push(change));
  let workspace: Workspace;
  await channel.run(SAVEPOINT);
  try {
    workspace = await runPass(context, agenda.clone(), { ...options, onChange });
    for (const change of changes) options.onChange!(...change);
  } catch (error) {
    if (!(error instanceof ComputeError)) throw error;
    await channel.run(`ROLLBACK TO ${SAVEPOINT}`);
    await takeEntries(context, 'all', { agenda });
    workspace = await runPass(context, agenda, options);
  }
  await channel.run(`RELEASE ${SAVEPOINT}`);
  return workspace;
}
