import type { DataSource } from 'typeorm';
import type { Tenant, Visit } from '../dialects/tenants';
import { sourcesOfTopic } from '../engine/agenda';
import { rowsLeft } from '../engine/backfill';
import type { Context } from '../engine/context';
import { Workspace } from '../engine/workspace';
import { groupBy } from '../graph/collections';
import { insertsMissing } from '../graph/model';
import { type FieldOfRow, fieldOfRow, schemaOf } from '../writes/changes';
import { type Session, withSession } from '../writes/session';
import type { Progress } from './selection';
import { type TenantOptions, forEachTenant } from './tenants';

/** A value that is stale because it couldn't be computed after another program's write. */
export interface SetAside extends FieldOfRow {
  /** The name and message of the error. */
  readonly error: string;
}

/** A field that is being computed for all existing rows, and how far that has come. */
export interface BackfillProgress extends Omit<FieldOfRow, 'id'>, Progress {}

/** What {@link status} and {@link flush} resolve to. */
export interface Status {
  /** How many journal entries are waiting. Each backfill has at least one. */
  readonly pending: number;
  /** The age of the oldest of them, in milliseconds. */
  readonly lagMs: number;
  readonly setAside: readonly SetAside[];
  /** Absent if there are none. */
  readonly backfills?: readonly BackfillProgress[];
  /**
   * Present if a migration has replaced the definitions that this process has. It can't catch up then,
   * and lists only the fields that it knows.
   */
  readonly outdated?: true;
  /**
   * A sentence for each way in which a value could be stale with nothing here to show for it, such
   * as a partition without triggers. Absent if there are none.
   */
  readonly blindSpots?: readonly string[];
}

/**
 * Tells what work is waiting in the journal, and what has been set aside. Writes nothing.
 *
 * @example
 * const { pending, lagMs, setAside } = await status(dataSource);
 */
export function status(dataSource: DataSource, options: TenantOptions = {}): Promise<Status> {
  return withSession(dataSource, undefined, async (session) =>
    combined(await forEachTenant(session, options, (tenant) => readStatus(session, tenant))),
  );
}

export function readStatus(session: Session, tenant: Tenant | undefined): Promise<Status> {
  return session.visit('snapshot', tenant, async (visit) => {
    const { problem, isOutdated } = await session.schema.look();
    if (problem && !(isOutdated && session.runtime.schemaVerified)) throw problem;
    return { ...(await statusOf(session.context, visit)), ...(isOutdated && { outdated: true }) };
  });
}

export function combined(all: readonly Status[]): Status {
  const backfills = all.flatMap((each) => each.backfills ?? []);
  const blindSpots = all.flatMap((each) => each.blindSpots ?? []);
  return {
    pending: all.reduce((sum, { pending }) => sum + pending, 0),
    lagMs: all.reduce((most, { lagMs }) => Math.max(most, lagMs), 0),
    setAside: all.flatMap(({ setAside }) => setAside),
    ...(backfills.length > 0 && { backfills }),
    ...(all.some(({ outdated }) => outdated) && { outdated: true }),
    ...(blindSpots.length > 0 && { blindSpots }),
  };
}

async function statusOf(context: Context, visit: Visit): Promise<Status> {
  const { channel } = context;
  const { tenant } = visit;
  const { pending, oldestMs } = await channel.journal.backlog();
  const setAside = await listSetAside(context, tenant);
  const hasBackfills = pending > 0 && visit.access !== 'confined';
  const backfills = hasBackfills ? await visit.seeingAll(() => listBackfills(context, tenant)) : [];
  const blindSpots = await channel.blindSpots();
  if (visit.access === 'confined') {
    blindSpots.unshift(
      `This role can't catch up with, or report on, the rows that row-level security hides from it.`,
    );
  } else if (visit.access === 'borrowed') {
    const hidden =
      (await visit.seeingAll(() => listSetAside(context, tenant))).length - setAside.length;
    if (hidden > 0)
      blindSpots.push(
        `Of the values that are set aside, row-level security hides ${hidden} from this role.`,
      );
  }
  const prefix = tenant?.schema === undefined ? '' : `In "${tenant.schema}": `;
  return {
    pending,
    lagMs: oldestMs,
    setAside,
    backfills,
    blindSpots: blindSpots.map((each) => prefix + each),
  };
}

async function listBackfills(
  context: Context,
  tenant: Tenant | undefined,
): Promise<BackfillProgress[]> {
  return [...(await rowsLeft(context))].map(([{ entity, metadata }, { left, total }]) => ({
    ...schemaOf(tenant),
    entity: entity.name,
    field: metadata.propertyPath,
    // A backfill that has been started again covers some rows twice.
    done: Math.max(total - left, 0),
    total,
  }));
}

async function listSetAside(context: Context, tenant: Tenant | undefined): Promise<SetAside[]> {
  const { graph, channel } = context;
  const workspace = Workspace.forReading(channel.store);
  const setAside: SetAside[] = [];
  for (const [topic, entries] of groupBy(
    await channel.journal.listSetAside(),
    (entry) => entry.topic,
  )) {
    for (const { field, table } of sourcesOfTopic(graph, topic)) {
      const keys = entries.map(({ key }) => key);
      await workspace.load(table.key, keys, 'none');
      if (insertsMissing(field))
        workspace.adopt(table, await channel.store.missingOwners(field, keys));
      for (const { key, error } of entries) {
        const row = workspace.row(table, key);
        if (row) setAside.push({ ...fieldOfRow(field, row, context, tenant), error });
      }
    }
  }
  return setAside;
}
