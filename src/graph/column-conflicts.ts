import type { ColumnOptions, Driver } from 'typeorm';
import { DefinitionError } from '../errors';
import { isDecimalColumn } from '../fields/decimal';
import { isStoredColumn } from '../fields/registry';
import { lineageOf } from '../reactive/values';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { columnDeclarationsOf } from '../typeorm/object-declarations';
import type { Declaration } from './declarations';

/**
 * Refuses a stored field whose column is declared again, differently. TypeORM takes the first
 * declaration of a property and ignores the rest. With `@Column('integer')` left beside
 * `store: decimal(12, 2)`, a total of 0.30 would be stored as 0.
 */
export function refuseColumnConflicts(declaration: Declaration, driver: Driver): void {
  const { definition, entity, column } = declaration;
  const refuse = (problem: string): never => {
    throw new DefinitionError(`${entity.name}.${column.propertyPath} ${problem}`);
  };
  const owner = column.embeddedMetadata?.type ?? entity.target;
  const lineage = typeof owner === 'function' ? lineageOf(owner) : [];
  const declared = columnDeclarationsOf(lineage, definition.property);

  for (const options of declared) {
    if (definition.hasDefaultStore && isStoredColumn(options)) continue;
    // An EntitySchema may leave a decimal as the driver's text, since it is the only declaration used.
    const difference = differenceOf(options, column, driver, declared.length > 1);
    if (!difference) continue;
    refuse(
      `has two declarations of its column that disagree: ${difference}. A stored field declares its own column, so remove the other one, such as a @Column beside it or on a base class, or make the two the same.`,
    );
  }
  if (!column.isNullable && column.default === undefined && !column.isPrimary) {
    refuse(
      `has a second declaration of its column, which is NOT NULL with no default. A row is inserted before its stored fields are computed, so remove that declaration, or make it nullable.`,
    );
  }
}

function differenceOf(
  options: ColumnOptions,
  column: ColumnMetadata,
  driver: Driver,
  comparesTransformers: boolean,
): string | undefined {
  const [wanted, actual] = [options, column].map((each) => driver.normalizeType(each));
  if (wanted !== actual) return `the type is ${wanted} in one and ${actual} in the other`;
  const found = {
    name: column.givenDatabaseName ?? column.databaseName,
    precision: column.precision,
    scale: column.scale,
    length: column.length,
    array: column.isArray,
    select: column.isSelect,
  };
  for (const [option, value] of Object.entries(found)) {
    const given = options[option as keyof typeof found];
    if (given === undefined || String(given) === String(value)) continue;
    return `"${option}" is ${given} in one and ${value === '' ? undefined : value} in the other`;
  }
  const { transformer } = options;
  const areDecimals = isDecimalColumn(options) && isDecimalColumn(column);
  const isSame = !transformer || transformer === column.transformer || areDecimals;
  return comparesTransformers && !isSame ? 'their transformers differ' : undefined;
}
