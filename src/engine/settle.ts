import type { Leftovers, LockedRows } from '../dialects/journal';
import { ComputeError, CycleError } from '../errors';
import type { Field, Graph } from '../graph/model';
import type { Agenda } from './agenda';
import { besideBackfills, excusedBy } from './beside-backfills';
import type { Context } from './context';
import { type Fault, Faults } from './faults';
import { HandOver } from './hand-over';
import { refuseMalformed } from './malformed';
import { Pass, type PassOptions } from './pass';
import { publishingPass } from './pass-diagnostics';
import { Recheck } from './recheck';
import { takeEntries } from './take-entries';
import { Workspace } from './workspace';

/** The most that one write does of the work which others have left: this many entries, or rows of a backfill. */
export const BACKLOG_PER_WRITE = 2000;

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

/** @param locked Rows that needn't be loaded again. */
export async function runPass(
  context: Context,
  agenda: Agenda,
  options: PassOptions,
  locked?: LockedRows,
): Promise<Workspace> {
  const { channel, dialect } = context;
  const workspace = new Workspace(channel.store, {
    locking: dialect.capabilities.locksRows,
    // A pass that sets faults aside must know which of its writes is refused.
    holdsWrites: !options.onFault,
  });
  if (options.onMissing) workspace.onMissing(options.onMissing);
  await publishingPass(context, workspace, options, (measured) => {
    if (locked) workspace.adoptLocked(locked);
    return new Pass(context, agenda, workspace, measured).run();
  });
  return workspace;
}

export interface SettleOptions extends Pick<PassOptions, 'onChange' | 'ignores'> {
  /** The fields whose rules will be checked at the commit. */
  readonly ruled: ReadonlySet<Field>;
}

export interface Settled extends Leftovers {
  /** One for each pass that ran. */
  readonly workspaces: readonly Workspace[];
  /** The values that were set aside, because others have left one of their inputs malformed or uncomputed. */
  readonly faults: readonly Fault[];
}

/** Computes all that follows from this transaction's own writes. Throws at the first fault. */
export async function settle(
  context: Context,
  { onChange, ignores, ruled }: SettleOptions,
): Promise<Settled> {
  const { graph, dialect } = context;
  const { journal } = context.channel;
  const workspaces: Workspace[] = [];
  const recheck = new Recheck(graph, dialect.capabilities);
  const handOver = new HandOver(graph, ruled);
  const faults = new Faults();
  let [hasBacklog, hasBackfills] = [false, false];
  do {
    // Trust deltas only in the first pass. A sum that a pass computed afresh may already include
    // what an application's trigger wrote during that pass, and the delta would count it twice.
    const trustsDeltas = workspaces.length === 0;
    const taken = await takeEntries(context, 'own', {
      trustsDeltas,
      onPage: (page) => {
        recheck.notePage(page);
        handOver.notePage(page);
      },
    });
    const { agenda, hasSetAside, isolated, backfills } = taken;
    hasBacklog ||= taken.hasBacklog;
    hasBackfills ||= backfills.length > 0 && !!journal.backfills?.mayWork;
    if (agenda.checks.size > 0) await refuseMalformed(context, agenda);
    if (agenda.isEmpty) break;
    if (workspaces.length === MAX_PASSES) throw endlessPassesError(graph, agenda);

    const caveats = besideBackfills(graph, backfills, ruled, agenda);
    const options = recheck.observe(
      { hasSetAside, onChange, ignores, onExcused: faults.add, ...caveats },
      isolated,
    );
    workspaces.push(
      await (taken.hasBacklog && !journal.isOutdated
        ? runPassBesideBacklog(context, agenda, options, ruled)
        : runPass(context, agenda, options, taken.locked)),
    );
    if (faults.all.length > 0) await faults.setAside(journal);
  } while (journal.echoes);

  if (journal.isOutdated) await handOver.putBack(journal);
  for (const [topic, keys] of recheck.topics) await journal.add(topic, [...keys]);
  hasBacklog ||= recheck.topics.size > 0;
  return { workspaces, hasBacklog, hasBackfills, faults: faults.all };
}

type Change = Parameters<NonNullable<PassOptions['onChange']>>;

/**
 * Runs a pass while other writers' entries are pending. We leave those until after the commit, so
 * that writes to unrelated trees don't wait for each other. But a getter may fail on one of their
 * rows that isn't computed yet. Then we roll back, take their entries too, and run the pass again.
 * If they are too many for one write, a value that still fails is set aside until its inputs are computed.
 */
async function runPassBesideBacklog(
  context: Context,
  agenda: Agenda,
  options: PassOptions,
  ruled: ReadonlySet<Field>,
): Promise<Workspace> {
  const { channel, graph } = context;
  const changes: Change[] = [];
  const onChange = options.onChange && ((...change: Change) => void changes.push(change));
  let workspace: Workspace;
  const savepoint = await channel.savepoint();
  try {
    workspace = await runPass(context, agenda.clone(), { ...options, onChange });
  } catch (error) {
    if (!(error instanceof ComputeError)) throw error;
    await savepoint.rollBack();
    const limit = BACKLOG_PER_WRITE;
    const { count, backfills } = await takeEntries(context, 'all', { agenda, limit });
    const { excused } = besideBackfills(graph, backfills, ruled, agenda);
    return runPass(context, agenda, {
      ...options,
      excused: count === limit ? excusedBy(graph, graph.fields, ruled) : excused,
    });
  }
  await savepoint.release();
  for (const change of changes) options.onChange!(...change);
  return workspace;
}
