import type { DataSource, EntityMetadata } from 'typeorm';
import { DecimalTransformer, isDecimal } from '../reactive/decimal-transformer';
import { isMerging } from '../reactive/objects/assignment';
import { trackLazyRelation } from '../reactive/objects/lazy-relations';
import { inMode, writing } from '../reactive/objects/write-mode';
import { declareForeignKey } from '../reactive/persistence';
import { concealStored } from '../reactive/stored/stored-accessors';
import type { Around } from '../typeorm/object-hooks';
import { hookLoading, hookWrites } from '../typeorm/object-loading';
import { hookMerging } from '../typeorm/object-merging';
import { convertOperands } from '../typeorm/object-operands';
import { hookSaving, type SavingHooks } from '../typeorm/object-saving';
import { hookStatements } from '../typeorm/object-statements';
import { checkClass } from './definitions';
import { checkedMerge } from './merge';
import { partsOf, type Part } from './parts';
import { acceptSave, checkSave, isChecked } from './save';
import { statementHooks } from './statements';

const load: Around = (step) => inMode('loading', step);
const loadUnlessMerging: Around = (step) =>
  writing.mode === 'checked' && !isMerging() ? load(step) : step();

/**
 * Checks the classes of a data source whose metadata has just been built, and has TypeORM load,
 * merge and write them by their rules. `runsUserCode` tells whether a write may wait for a rule
 * of the application's, which might query the database.
 */
export function attachEntityRules(dataSource: DataSource): { runsUserCode: boolean } {
  const parts = new Map(dataSource.entityMetadatas.map((entity) => [entity, partsOf(entity)]));
  const allParts = [...parts.values()].flat();
  for (const { shape } of allParts) checkClass(shape, dataSource.options);

  const reactiveParts = new Map(
    [...parts].map(([entity, own]) => [entity, own.filter(isReactive)]),
  );
  const reactivePartsOf = (entity: EntityMetadata): Part[] => reactiveParts.get(entity) ?? [];
  const saving = savingHooks(reactivePartsOf);
  for (const entity of dataSource.entityMetadatas) {
    const own = reactivePartsOf(entity);
    const hasReactive =
      [entity, ...entity.childEntityMetadatas].flatMap(reactivePartsOf).length > 0;
    nameDecimalColumns(entity);
    declareForeignKeys(entity);
    for (const property of [...entity.relations, ...entity.columns.filter(isEmbedded)]) {
      if (property.entityMetadata === entity) hookWrites(property, loadUnlessMerging);
    }
    hookLoading(entity, {
      load,
      onLazyRelation: own.length > 0 ? trackLazyRelation : () => undefined,
    });
    hookMerging(entity, checkedMerge(own));
    hookSaving(entity, saving);
    if (hasReactive) hookStatements(entity, statementHooks(entity, reactivePartsOf));
  }
  return { runsUserCode: allParts.filter(isChecked).some(mayWait) };
}

function isEmbedded(column: { embeddedMetadata?: unknown }): boolean {
  return column.embeddedMetadata !== undefined;
}

function isReactive({ shape }: Part): boolean {
  return shape.reactiveBase !== undefined;
}

/** Any custom rule may return a promise, declared async or not, and a nested class may have one. */
function mayWait({ shape }: Part): boolean {
  return [...shape.rules.values()].some(
    ({ rules, nested, awaitsValue }) =>
      nested ?? (awaitsValue || rules.some((rule) => rule.isCustom)),
  );
}

function savingHooks(partsOf: (entity: EntityMetadata) => Part[]): SavingHooks {
  return {
    onGiven: (entity, object) => acceptSave(partsOf(entity), object),
    beforeWrites: (objects) => checkSave(objects, partsOf),
    compare: concealStored,
    afterInsert: (step) => inMode('inserted', () => concealStored(step)),
    afterUpdate: (step) => inMode('updated', step),
  };
}

function nameDecimalColumns(entity: EntityMetadata): void {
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
