import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Sweep } from '../engine/audit';
import type { Context } from '../engine/context';
import { DefinitionError } from '../errors';
import type { Field, Graph } from '../graph/model';
import { suggest } from '../graph/nearest-name';
import { rootOf } from '../graph/table';

/** How far {@link verify} or {@link rebuild} has come, in rows read. */
export interface Progress {
  readonly done: number;
  readonly total: number;
}

/** The options of {@link verify} and {@link rebuild}. */
export interface CheckOptions {
  /** Only the fields of this entity, given as its class or name. */
  readonly entity?: EntityTarget<ObjectLiteral>;
  /** Only this field. */
  readonly field?: string;
  readonly onProgress?: (progress: Progress) => void;
  /** Stops after the batch in progress. What `rebuild` has repaired stays repaired. */
  readonly signal?: AbortSignal;
}

export function selectFields(
  dataSource: DataSource,
  { fields }: Graph,
  { entity, field }: CheckOptions,
): Field[] {
  const metadata = entity === undefined ? undefined : entityOf(dataSource, entity);
  const ofEntity = fields.filter((each) => !metadata || hasField(metadata, each));
  const selected = ofEntity.filter(
    (each) => field === undefined || each.metadata.propertyPath === field,
  );
  if (selected.length > 0 || (!metadata && field === undefined)) return selected;

  const subject = metadata?.name ?? 'This data source';
  if (field === undefined) throw new DefinitionError(`${subject} has no stored computed field.`);
  const names = [...new Set(ofEntity.map((each) => each.metadata.propertyPath))];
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

function hasField(entity: EntityMetadata, { table, kinds }: Field): boolean {
  const family = [entity, ...entity.childEntityMetadatas];
  const ofKind =
    !kinds || family.some(({ discriminatorValue }) => kinds.includes(discriminatorValue!));
  return table.metadata === rootOf(entity) && ofKind;
}

/** Returns the function to call with the number of rows in each batch. */
export async function trackProgress(
  { channel }: Context,
  sweeps: readonly Sweep[],
  { onProgress, signal }: CheckOptions,
): Promise<(rows: number) => Promise<void>> {
  signal?.throwIfAborted();
  let total = 0;
  let done = 0;
  for (const { table } of onProgress ? sweeps : []) total += await channel.store.count(table);
  return async (rows) => {
    // SQLite never yields by itself. One turn may end before the event loop has polled for signals.
    await nextTurn().then(() => nextTurn());
    done += rows;
    onProgress?.({ done, total: Math.max(done, total) });
    signal?.throwIfAborted();
  };
}
