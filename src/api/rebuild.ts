import type { DataSource } from 'typeorm';
import type { DbValue, Key } from '../dialects/store';
import type { Tenant } from '../dialects/tenants';
import { Agenda } from '../engine/agenda';
import { auditBatch, sweepsFor } from '../engine/audit';
import { sameDbValue } from '../engine/db-values';
import { missingOwners } from '../engine/missing-owners';
import type { ComputedError } from '../errors';
import { entryOf } from '../graph/collections';
import { dueTopicsOf } from '../graph/field-records';
import { type Field, type Graph, insertsMissing, isComputed, sourcesUnder } from '../graph/model';
import type { Repair } from '../writes/catch-up';
import { type Session, withSession } from '../writes/session';
import { Worker } from '../writes/worker';
import { type CheckOptions, ProgressTracker, requireAllRows, selectFields } from './selection';
import { forEachTenant, requireSchema } from './tenants';

/** What {@link rebuild} resolves to. */
export interface RebuildResult {
  /** How many values were compared: one for each stored field of each row. */
  readonly checked: number;
  /** How many were rewritten, including stored inputs and dependents of the chosen fields. */
  readonly repaired: number;
}

/**
 * Rewrites the stored values that are wrong, a batch to a transaction, so it is safe beside live
 * writers and safe to interrupt. It also works off the entries and backfills of those fields. If a value
 * can't be computed, it is set aside, the rest are repaired, and the promise rejects with its error.
 *
 * @example
 * const { checked, repaired } = await rebuild(dataSource);
 */
export function rebuild(
  dataSource: DataSource,
  options: CheckOptions = {},
): Promise<RebuildResult> {
  return withSession(dataSource, undefined, async (session) => {
    const { graph } = session.context;
    const fields = [...selectFields(dataSource, graph, options).keys()];
    const progress = new ProgressTracker(options);
    const outcomes = await forEachTenant(session, options, (tenant) =>
      rebuildTenant(session, tenant, fields, progress),
    );
    const { fault } = outcomes.find((each) => each.fault) ?? {};
    if (fault) throw fault;
    return {
      checked: outcomes.reduce((sum, { checked }) => sum + checked, 0),
      repaired: outcomes.reduce((sum, { repaired }) => sum + repaired, 0),
    };
  });
}

interface Outcome extends RebuildResult {
  readonly fault: ComputedError | undefined;
}

async function rebuildTenant(
  session: Session,
  tenant: Tenant | undefined,
  fields: readonly Field[],
  progress: ProgressTracker,
): Promise<Outcome> {
  const { context } = session;
  const sweeps = sweepsFor(context.graph, fields);
  const read = <T>(work: () => Promise<T>): Promise<T> =>
    session.visit('snapshot', tenant, (visit) => {
      requireAllRows('rebuild', visit);
      return visit.seeingAll(work);
    });
  const hasBlindSpots = await read(async () => {
    await requireSchema(session, tenant);
    await progress.expect(context, sweeps);
    return (await context.channel.blindSpots()).length > 0;
  });
  if (hasBlindSpots) await session.compute(tenant, () => context.channel.followPartitions(true));

  const swept = new Set(sweeps.flatMap((sweep) => sweep.fields));
  const tally = new Tally();
  const worker = new Worker(session, tenant, (repair) => tally.add(repair));
  await worker.transactions.run((catchUp) => catchUp.startBackfills());
  await read(() => progress.expectBackfills(context, swept));
  await worker.drainBackfills(swept, (rows) => progress.advance(rows));

  let fault: ComputedError | undefined;
  let checked = 0;
  for (const sweep of sweeps) {
    let suspects = new Agenda();
    for (const field of sweep.fields.filter(insertsMissing)) {
      const missing = await read(() => missingOwners(context.channel.store, field));
      for (const { key } of missing) suspects.note(field.root, key);
    }
    const repair = async (): Promise<void> => {
      if (suspects.isEmpty) return;
      const faults = await worker.transactions.run((catchUp) => catchUp.repair(suspects));
      fault ??= faults.find(({ field }) => sweep.fields.includes(field))?.error;
      suspects = new Agenda();
    };
    let after: Key | undefined;
    do {
      const batch = await read(() => auditBatch(context, sweep, after, fields, suspects));
      checked += batch.checked;
      after = batch.resumeAfter;
      // A repair costs a transaction and a walk to each dependent, so scattered suspects wait for more.
      const isWorthRepairing = suspects.size >= context.channel.store.batchSize / 2;
      if (after === undefined || (isWorthRepairing && !sweep.recursive)) await repair();
      try {
        await progress.advance(batch.rows);
      } catch (interruption) {
        if (!sweep.recursive) await repair();
        throw interruption;
      }
    } while (after !== undefined);
  }

  const topics = topicsDealtWith(context.graph, swept);
  await worker.drainEntries(topics);
  const setAside = await read(() => context.channel.journal.listSetAside());
  await worker.retry(setAside.filter(({ topic }) => topics?.includes(topic) ?? true));
  return { checked, repaired: tally.total, fault };
}

/** The topics whose entries concern only these fields. Undefined if they are all the fields. */
function topicsDealtWith({ fields }: Graph, swept: ReadonlySet<Field>): string[] | undefined {
  if (swept.size === fields.length) return undefined;
  const ofOthers = new Set(fields.filter((field) => !swept.has(field)).flatMap(dueTopicsOf));
  return [...swept].flatMap(dueTopicsOf).filter((topic) => !ofOthers.has(topic));
}

/** Counts the values that end up changed. An invoice's total counts once, though each batch of its lines rewrites it. */
class Tally {
  total = 0;
  private readonly originals = new Map<Field, Map<Key, DbValue>>();

  add([field, key, from, to]: Repair): void {
    const readsComputed = sourcesUnder(field.root).some(({ reads }) =>
      reads.some(({ column }) => isComputed(column)),
    );
    const originals = entryOf(this.originals, field, Map<Key, DbValue>);
    if (!originals.has(key)) {
      this.total++;
      if (readsComputed) originals.set(key, from);
    } else if (sameDbValue(field.column, originals.get(key), to)) {
      this.total--;
      originals.delete(key);
    }
  }
}
