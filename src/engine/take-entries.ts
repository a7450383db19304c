import { type Claim, type Entry, type Page, TriggersChanged } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-check';
import { ALL_ROWS } from '../dialects/backfills';
import { unique } from '../graph/collections';
import { fieldsReading } from '../graph/dependencies';
import { topicsOf } from '../graph/model';
import { REFILL_TOPIC } from '../graph/trigger-specs';
import { Agenda, sourcesIn } from './agenda';
import type { Context } from './context';
import { unchangedFields } from './hand-over';

export interface Taken extends Omit<Page, 'entries' | 'intact'> {
  readonly agenda: Agenda;
  readonly count: number;
}

export interface TakeOptions {
  /** Take no more than this many entries. A refill among them is then left to a backfill. */
  readonly limit?: number;
  readonly topics?: readonly string[];
  readonly agenda?: Agenda;
  /** Only a transaction's own deltas can be trusted, and only those made outside a pass. */
  readonly trustsDeltas?: boolean;
  readonly onPage?: (page: Page) => void;
}

/** Moves journal entries onto an agenda. */
export async function takeEntries(
  context: Context,
  claim: Claim,
  { limit, topics, agenda = new Agenda(), trustsDeltas = false, onPage }: TakeOptions = {},
): Promise<Taken> {
  const { graph, channel, dialect } = context;
  // An entry is far smaller than a row.
  const pageSize = limit ?? 5 * channel.store.batchSize;
  let count = 0;
  let hasSetAside = false;
  for (;;) {
    const page = await channel.journal.take(claim, pageSize, topics);
    const { intact, successor } = page;
    if (!intact && !successor) throw new TriggersChanged();
    if (successor) agenda.scope = unchangedFields(graph, successor);

    const startsBackfills = limit !== undefined && page.entries.some(isRefill);
    const entries = startsBackfills ? await backfillRefills(context, page.entries) : page.entries;
    const understood = agenda.noteEntries(graph, entries, trustsDeltas);
    // An unknown topic may belong to a removed field, and can then be dropped. But if the triggers
    // don't match our entities, it may belong to a field of newer code, and must stay in the
    // journal.
    if (!understood && intact && schemaProblem(dialect.schema, await channel.installed())) {
      throw new TriggersChanged();
    }
    onPage?.(page);
    count += page.entries.length;
    hasSetAside ||= page.hasSetAside;
    if (limit === undefined && page.entries.length === pageSize) continue;
    const backfills = startsBackfills
      ? (await channel.journal.take(claim, 0)).backfills
      : page.backfills;
    const { hasBacklog, isolated, locked } = page;
    return { agenda, count, successor, backfills, hasSetAside, hasBacklog, isolated, locked };
  }
}

/** Throws unless the triggers match the entities. No migration can then change them until the transaction ends. */
export async function checkTriggers(context: Context): Promise<void> {
  await takeEntries(context, 'unclaimed', { limit: 0 });
}

function isRefill([topic]: Entry): boolean {
  return topic === REFILL_TOPIC;
}

/**
 * Starts a backfill in place of each refill entry, where the journal can hold one, and returns the
 * remaining entries. The fields that read a refilled one get a backfill too, as `takeBatch` expects.
 */
async function backfillRefills(
  { graph, channel: { journal } }: Context,
  entries: readonly Entry[],
): Promise<readonly Entry[]> {
  const { backfills } = journal;
  if (!backfills?.mayWork) return entries;
  const fields = entries
    .filter(isRefill)
    .flatMap(([, table]) => sourcesIn(graph, table).map(({ field }) => field));
  await backfills.add(topicsOf(unique([...fields, ...fieldsReading(fields)])), [ALL_ROWS]);
  return entries.filter((entry) => !isRefill(entry));
}
