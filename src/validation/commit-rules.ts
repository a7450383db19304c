import type { EntityManager, EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Key } from '../dialects/store';
import { AT_HOME, type Visit } from '../dialects/tenants';
import { batchesOf } from '../engine/batches';
import type { Context } from '../engine/context';
import { Row, describeId, keyOf } from '../engine/row';
import { ComputeError, ValidationFailedError } from '../errors';
import { groupBy } from '../graph/collections';
import { type Graph, type Property, rootOf } from '../graph/model';
import { checkProperties, hasRules } from '../reactive/rules';
import type { RecordedChange } from '../writes/changes';
import { ownerOfColumn } from '../writes/refresh-objects';
import { brokenRuleOfHiddenRow } from '../writes/hidden-rows';
import type { CommitRules } from '../writes/runtime';

/** TypeORM joins composite ids with OR, and SQLite limits the depth of an expression. */
const IDS_PER_QUERY = 200;

/** A changed value, as one of the entities on its table has it. */
interface Check extends Property {
  readonly change: RecordedChange;
}

export function commitRulesOf({ fields }: Graph): CommitRules {
  const ruled = fields.filter(({ properties }) => properties.some(isRuled));
  return { fields: new Set(ruled), check: checkRules };
}

/** Checks the rules of stored fields on whole entities, because a rule may read other columns. */
async function checkRules(
  manager: EntityManager,
  changes: readonly RecordedChange[],
  context: Context,
): Promise<void> {
  for (const ofTenant of groupBy(
    changes,
    ({ tenant }) => tenant && JSON.stringify(tenant),
  ).values()) {
    const checks = ofTenant.flatMap((change) =>
      change.field.properties.filter(isRuled).map(({ entity, metadata }): Check => ({
        change,
        metadata,
        entity: entity === change.field.entity ? change.entity : entity,
      })),
    );
    const checkAll = async (visit: Visit): Promise<void> => {
      for (const [entity, ofEntity] of groupBy(checks, (check) => check.entity)) {
        const byRow = groupBy(ofEntity, ({ change }) => change.key);
        for (const rows of batchesOf(byRow, IDS_PER_QUERY)) {
          const ids = rows.map(([, [{ change }]]) => idIn(entity, change));
          const loaded = await visit.seeingAll(() => load(manager, entity, ids));
          const ofBatch = new Map(rows);
          if (loaded.length < rows.length)
            await visit.seeingAll(() => refuseUnloaded(ofBatch, loaded.length, context));
          for (const object of loaded) await checkObject(object, entity, ofBatch, context);
        }
      }
    };
    const [{ tenant }] = ofTenant;
    await (tenant ? context.channel.tenants.visit(tenant, checkAll) : checkAll(AT_HOME));
  }
}

function isRuled({ entity, metadata: { embeddedMetadata, propertyName } }: Property): boolean {
  const family = [entity, ...entity.childEntityMetadatas].map(({ target }) => target);
  const classes = embeddedMetadata ? [embeddedMetadata.type] : family;
  return classes.some((each) => typeof each === 'function' && hasRules(each, propertyName));
}

/**
 * The key as an object, because TypeORM would mistake a bare `Date` or `Buffer` for such an object.
 * Two entities on one table may name their key columns differently, so the columns are matched by position.
 */
function idIn(entity: EntityMetadata, { id, entity: original }: RecordedChange): ObjectLiteral {
  const parts = rootOf(original).primaryColumns;
  const key = {};
  rootOf(entity).primaryColumns.forEach((column, index) =>
    column.setEntityValue(
      key,
      parts.length > 1 ? parts[index].getEntityValue(id as ObjectLiteral) : id,
    ),
  );
  return key;
}

function load(
  manager: EntityManager,
  { target, columns }: EntityMetadata,
  ids: ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  const unselected = columns.filter(({ isSelect }) => !isSelect);
  return manager
    .createQueryBuilder<ObjectLiteral>(target, 'row')
    .addSelect(unselected.map(({ propertyPath }) => `row.${propertyPath}`))
    .withDeleted()
    .whereInIds(ids)
    .cache(false)
    .getMany();
}

/** A row that wasn't loaded has usually been deleted. But a key with microseconds can't be found by a `Date` either. */
async function refuseUnloaded(
  byRow: ReadonlyMap<Key, Check[]>,
  loaded: number,
  { channel }: Context,
): Promise<void> {
  const [[{ change, entity }]] = byRow.values();
  const { table, label } = change.field;
  const rows = await channel.store.find(table.key, [...byRow.keys()], 'none');
  const present = rows.filter(
    (values) => new Row(table, values, 'none', 0).entityIn(entity) === entity,
  );
  if (present.length <= loaded) return;
  throw new ComputeError(
    `The rules of ${label} can't be checked, because TypeORM doesn't find a ${entity.name} by the key ` +
      `that it loads for it. Keep keys to what JavaScript holds, such as times to the millisecond.`,
  );
}

async function checkObject(
  object: ObjectLiteral,
  entity: EntityMetadata,
  byRow: ReadonlyMap<Key, Check[]>,
  context: Context,
): Promise<void> {
  const [[{ change: first }]] = byRow.values();
  // A primary key made of relations isn't loaded with the entity. Then we can't tell which row this
  // is, and check every field that has changed in the batch.
  const own = byRow.get(keyOf(first.field.table, entity, object, context)!);
  const label = own ? describeId(own[0].change.id) : 'a row';
  for (const [metadata, checks] of groupBy(
    own ?? [...byRow.values()].flat(),
    (check) => check.metadata,
  )) {
    try {
      await checkProperties(ownerOfColumn(object, metadata)!, [metadata.propertyName], label);
    } catch (error) {
      const { change } = checks.at(-1)!;
      throw change.isHidden && error instanceof ValidationFailedError
        ? brokenRuleOfHiddenRow(change.field, error)
        : error;
    }
  }
}
