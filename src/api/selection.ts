import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Visit } from '../dialects/tenants';
import type { Sweep } from '../engine/audit';
import { rowsLeft } from '../engine/backfill';
import type { Context } from '../engine/context';
import { ComputedError, DefinitionError } from '../errors';
import { type Field, type Graph, type Property, propertyIn } from '../graph/model';
import { suggest } from '../graph/nearest-name';
import type { TenantOptions } from './tenants';

/** How far {@link verify} or {@link rebuild} has come, in rows read. */
export interface Progress {
  readonly done: number;
  readonly total: number;
}

/** The options of {@link verify} and {@link rebuild}. */
export interface CheckOptions extends TenantOptions {
  /** Only the fields of this entity, given as its class or name. */
  readonly entity?: EntityTarget<ObjectLiteral>;
  /** Only this field. */
  readonly field?: string;
  readonly onProgress?: (progress: Progress) => void;
  /** Stops after the batch in progress. What `rebuild` has repaired stays repaired. */
  readonly signal?: AbortSignal;
}

/** Each field that the options name, with the property by which they name it. */
export function selectFields(
  dataSource: DataSource,
  { fields }: Graph,
  { entity, field }: CheckOptions,
): Map<Field, Property> {
  const metadata = entity === undefined ? undefined : entityOf(dataSource, entity);
  const ofEntity = fields.flatMap((each): [Field, Property][] => {
    const property = metadata ? propertyIn(each, metadata) : each;
    return property && (!metadata || isOfKind(metadata, each)) ? [[each, property]] : [];
  });
  const selected = ofEntity.filter(
    ([, each]) => field === undefined || each.metadata.propertyPath === field,
  );
  if (selected.length > 0 || (!metadata && field === undefined)) return new Map(selected);

  const subject = metadata?.name ?? 'This data source';
  if (field === undefined) throw new DefinitionError(`${subject} has no stored computed field.`);
  const names = [...new Set(ofEntity.map(([, each]) => each.metadata.propertyPath))];
  throw new DefinitionError(
    `${subject} has no stored computed field '${field}'. ${suggest(field, names)}`,
  );
}

export function entityOf(
  dataSource: DataSource,
  target: EntityTarget<ObjectLiteral>,
): EntityMetadata {
  if (dataSource.hasMetadata(target)) return dataSource.getMetadata(target);
  const name = typeof target === 'string' ? target : (target as { name: string }).name;
  const names = dataSource.entityMetadatas
    .filter(({ isJunction }) => !isJunction)
    .map((each) => each.name);
  throw new DefinitionError(
    `This data source has no entity '${name}'. ${suggest(String(name), names)}`,
  );
}

function isOfKind(entity: EntityMetadata, { kinds }: Field): boolean {
  const family = [entity, ...entity.childEntityMetadatas];
  return !kinds || family.some(({ discriminatorValue }) => kinds.includes(discriminatorValue!));
}

export function requireAllRows(command: string, { access }: Visit): void {
  if (access !== 'confined') return;
  throw new ComputedError(
    `${command} needs every row, but row-level security hides some from this role. Run it as one ` +
      `that sees them all: the tables' owner, or under FORCE ROW LEVEL SECURITY a role with BYPASSRLS.`,
  );
}

/** Tells the caller how far a check has come, and lets the caller stop it. */
export class ProgressTracker {
  private total = 0;
  private done = 0;

  constructor(private readonly options: CheckOptions) {
    options.signal?.throwIfAborted();
  }

  /** Adds to the total the rows that these sweeps will read in one tenant. */
  async expect({ channel }: Context, sweeps: readonly Sweep[]): Promise<void> {
    for (const { table } of this.options.onProgress ? sweeps : [])
      this.total += await channel.store.count(table);
  }

  async expectBackfills(context: Context, fields: ReadonlySet<Field>): Promise<void> {
    for (const [field, { left }] of this.options.onProgress ? await rowsLeft(context) : [])
      if (fields.has(field)) this.total += left;
  }

  async advance(rows: number): Promise<void> {
    const { onProgress, signal } = this.options;
    // SQLite is synchronous, so without this Ctrl-C would go unseen. One turn of the event loop may not reach the signals.
    await nextTurn().then(() => nextTurn());
    const done = (this.done += rows);
    onProgress?.({ done, total: Math.max(done, this.total) });
    signal?.throwIfAborted();
  }
}
