import { type Claim, type Page, TriggersChanged } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-check';
import { ComputeError, CycleError } from '../errors';
import type { Graph } from '../graph/model';
import { Agenda } from './agenda';
import type { Context } from './context';
import { type Fault, Faults } from './faults';
import { refuseMalformed } from './malformed';
import { Pass, type PassOptions } from './pass';
import { Recheck } from './recheck';
import { Workspace } from './workspace';

/** The application's triggers may respond to each pass with new writes. We stop after this many. */
export const MAX_PASSES = 100;

export function endlessPassesError({ fields }: Graph, agenda?: Agenda): CycleError {
  const labels = fields.filter((field) => agenda?.has(field)).map(({ label }) => label);
  return new CycleError(
    `A trigger keeps changing the inputs of ${labels.join(', ') || 'stored fields'} each time that a ` +
      `stored field is written. Make it fire only when the columns that it is about have changed.`,
    [...labels, ...labels.slice(0, 1)],
  );
}

export interface Taken extends Omit<Page, 'entries' | 'intact'> {
  readonly agenda: Agenda;
  readonly count: number;
}

interface TakeOptions {
  /** Take only one page of this size, instead of all entries. */
  readonly limit?: number;
  readonly agenda?: Agenda;
  /** Only a transaction's own deltas can be trusted, and only those made outside a pass. */
  readonly trustsDeltas?: boolean;
  readonly onPage?: (page: Page) => void;
}

/** Moves journal entries onto an agenda. */
export async function takeEntries(
  { graph, channel, dialect }: Context,
  claim: Claim,
  { limit, agenda = new Agenda(), trustsDeltas = false, onPage }: TakeOptions = {},
): Promise<Taken> {
  // An entry is far smaller than a row.
  const pageSize = limit ?? 5 * channel.store.batchSize;
  let count = 0;
  let hasSetAside = false;
  for (;;) {
    const page = await channel.journal.take(claim, pageSize);
    if (!page.intact) throw new TriggersChanged();
    const understood = agenda.noteEntries(graph, page.entries, trustsDeltas);
    // An unknown topic may belong to a removed field, and can then be dropped. But if the triggers
    // don't match our entities, it may belong to a field of newer code, and must stay in the
    // journal.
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
  const workspace = new Workspace(channel.store, {
    locking: dialect.capabilities.locksRows,
    onMissing: options.onMissing,
  });
  await new Pass(context, agenda, workspace, options).run();
  return workspace;
}

export interface Settled {
  /** One for each pass that ran. */
  readonly workspaces: readonly Workspace[];
  /** There is work in the journal for a later transaction. */
  readonly hasBacklog: boolean;
  /** The values that were set aside, because an earlier write left one of their inputs malformed. */
  readonly faults: readonly Fault[];
}

/** Computes all that follows from this transaction's own writes. Throws at the first fault. */
export async function settle(
  context: Context,
  onChange: PassOptions['onChange'],
): Promise<Settled> {
  const { journal } = context.channel;
  const workspaces: Workspace[] = [];
  const recheck = new Recheck(context.graph, context.dialect.capabilities);
  const faults = new Faults();
  let hasBacklog = false;
  do {
    // Trust deltas only in the first pass. A sum that a pass computed afresh may already include
    // what an application's trigger wrote during that pass, and the delta would count it twice.
    const trustsDeltas = workspaces.length === 0;
    const taken = await takeEntries(context, 'own', {
      trustsDeltas,
      onPage: (page) => recheck.notePage(page),
    });
    const { agenda, hasSetAside, isolated } = taken;
    hasBacklog ||= taken.hasBacklog;
    if (agenda.checks.size > 0) await refuseMalformed(context, agenda);
    if (agenda.isEmpty) break;
    if (workspaces.length === MAX_PASSES) throw endlessPassesError(context.graph, agenda);

    const options = recheck.observe({ hasSetAside, onChange, onMalformed: faults.add }, isolated);
    const run = taken.hasBacklog ? runPassBesideBacklog : runPass;
    workspaces.push(await run(context, agenda, options));
    if (faults.all.length > 0) await faults.setAside(journal);
  } while (journal.echoes);

  for (const [topic, keys] of recheck.topics) await journal.add(topic, [...keys]);
  return { workspaces, hasBacklog: hasBacklog || recheck.topics.size > 0, faults: faults.all };
}

type Change = Parameters<NonNullable<PassOptions['onChange']>>;

/**
 * Runs a pass while other writers' entries are pending. We leave those until after the commit, so
 * that writes to unrelated trees don't wait for each other. But a getter may fail on one of their
 * rows that isn't computed yet. Then we roll back, take their entries too, and run the pass again.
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
  const savepoint = await channel.savepoint();
  try {
    workspace = await runPass(context, agenda.clone(), { ...options, onChange });
  } catch (error) {
    if (!(error instanceof ComputeError)) throw error;
    await savepoint.rollBack();
    await takeEntries(context, 'all', { agenda });
    return runPass(context, agenda, options);
  }
  await savepoint.release();
  for (const change of changes) options.onChange!(...change);
  return workspace;
}
