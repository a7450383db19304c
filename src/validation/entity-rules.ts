import type { DataSource, EntityMetadata } from 'typeorm';
import { isDecimal } from '../reactive/decimal';
import { DecimalTransformer } from '../reactive/decimal-transformer';
import { isStored } from '../reactive/members';
import { isMerging } from '../reactive/objects/assignment';
import { describePlainDecimals } from '../reactive/objects/class-transformer';
import { trackLazyRelation } from '../reactive/objects/lazy-relations';
import { inMode, writing } from '../reactive/objects/write-mode';
import { declareForeignKey, reloadFrom } from '../reactive/persistence';
import { concealStored } from '../reactive/stored/stored-accessors';
import { hookCriteria } from '../typeorm/criteria-hooks';
import type { Around } from '../typeorm/patcher';
import { hookLoading, hookAssignments } from '../typeorm/load-hooks';
import { hookMerging } from '../typeorm/merge-hooks';
import { convertOperands } from '../typeorm/find-operands';
import { hookSaving, type SaveHooks } from '../typeorm/save-phases';
import { hookQueryBuilders } from '../typeorm/query-builder-hooks';
import { hookReloading } from '../typeorm/reload-hooks';
import { checkClass } from './class-checks';
import { criteriaWithoutStored } from './criteria-rules';
import { checkedMerge } from './merge-rules';
import { hidingUnselected, makeGettersAssignable } from './plain-getters';
import { partsOf, type EntityPart } from './entity-parts';
import { acceptSave, checkSave } from './save-rules';
import { queryBuilderHooks } from './query-builder-rules';

const load: Around = (step) => inMode('loading', step);
const loadUnlessMerging: Around = (step) =>
  writing.mode === 'checked' && !isMerging() ? load(step) : step();

/**
 * Checks the entity classes of a data source whose metadata has just been built, and hooks their
 * rules into TypeORM's loading, merging and writing. `runsUserCode` tells whether a write may wait
 * for one of the application's rules, which might query the database.
 */
export function attachEntityRules(dataSource: DataSource): { runsUserCode: boolean } {
  const parts = new Map(dataSource.entityMetadatas.map((entity) => [entity, partsOf(entity)]));
  const allParts = [...parts.values()].flat();

  for (const { shape } of allParts) {
    checkClass(shape, dataSource.options);
    makeGettersAssignable(shape);
    if (!shape.reactiveBase) describePlainDecimals(shape);
  }

  const ourParts = new Map([...parts].map(([entity, own]) => [entity, own.filter(isOurs)]));
  const ourPartsOf = (entity: EntityMetadata): EntityPart[] => ourParts.get(entity) ?? [];
  const saving = saveHooks(ourPartsOf);
  for (const entity of dataSource.entityMetadatas) {
    const own = ourPartsOf(entity).filter(isReactive);
    const family = [entity, ...entity.childEntityMetadatas].flatMap(ourPartsOf);
    prepareDecimalColumns(entity);
    declareForeignKeys(entity);
    for (const property of [...entity.relations, ...entity.columns.filter(isEmbedded)]) {
      if (property.entityMetadata === entity) hookAssignments(property, loadUnlessMerging);
    }
    hookLoading(dataSource, entity, {
      load,
      afterRows: hidingUnselected(family),
      onLazyRelation: own.length > 0 ? trackLazyRelation : undefined,
    });
    hookMerging(entity, checkedMerge(own));
    hookSaving(entity, saving);
    if (own.length > 0) hookReloading(entity, reloadFrom);
    if (family.length > 0) hookQueryBuilders(entity, queryBuilderHooks(entity, ourPartsOf));
    if (family.some(hasStored)) hookCriteria(entity, criteriaWithoutStored(entity));
  }
  return { runsUserCode: allParts.some(mayAwaitUserCode) };
}

function isEmbedded(column: { embeddedMetadata?: unknown }): boolean {
  return column.embeddedMetadata !== undefined;
}

function isReactive({ shape }: EntityPart): boolean {
  return shape.reactiveBase !== undefined;
}

function hasStored({ shape }: EntityPart): boolean {
  return [...shape.members.values()].some(isStored);
}

function isOurs(part: EntityPart): boolean {
  return isReactive(part) || hasStored(part);
}

/** Any custom rule may return a promise, even if it isn't declared async. A nested class may have such a rule. */
function mayAwaitUserCode({ shape }: EntityPart): boolean {
  const enforced = [...shape.rules.values()].filter(
    ({ property }) => shape.reactiveBase ?? shape.isStored(property),
  );
  return enforced.some(
    ({ rules, nested, awaitsValue }) =>
      nested ?? (awaitsValue || rules.some((rule) => rule.isCustom)),
  );
}

function saveHooks(partsOf: (entity: EntityMetadata) => EntityPart[]): SaveHooks {
  return {
    onGiven: (entity, object) => acceptSave(partsOf(entity), object),
    beforeWrites: (objects) => checkSave(objects, partsOf),
    compare: concealStored,
    afterWrites: (step) => inMode('inserted', () => concealStored(step)),
    afterUpdate: (step) => inMode('updated', step),
  };
}

/** Gives each decimal column its own transformer, which names the column in errors and doesn't round operands. */
function prepareDecimalColumns(entity: EntityMetadata): void {
  for (const column of entity.columns) {
    if (!(column.transformer instanceof DecimalTransformer)) continue;
    column.transformer = column.transformer.of(column.entityMetadata.name, column.propertyPath);
    convertOperands(column.transformer, exactOperand);
  }
}

function exactOperand(operand: unknown): unknown {
  if (Array.isArray(operand)) return operand.map(exactOperand);
  return isDecimal(operand) ? operand.toString() : operand;
}

function declareForeignKeys(entity: EntityMetadata): void {
  for (const relation of entity.relations) {
    const owner = relation.embeddedMetadata?.type ?? entity.target;
    if (typeof owner !== 'function' || !relation.isWithJoinColumn) continue;
    for (const { propertyName: column, referencedColumn, isVirtual } of relation.joinColumns) {
      if (isVirtual || !referencedColumn || column === relation.propertyName) continue;
      const referenced = referencedColumn.propertyName;
      declareForeignKey(owner, { relation: relation.propertyName, column, referenced });
    }
  }
}
