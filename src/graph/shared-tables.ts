import type { Driver, EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';
import { getterAsWritten } from '../reactive/stored/prototype-accessor';
import { buildFields } from './build-field';
import { groupBy } from './collections';
import type { Declaration } from './declarations';
import { describeFormula } from './fingerprint';
import { rootOf } from './model';
import { Tables, basesFirst } from './tables';

/**
 * Merges the declarations of a column that several entities declare. If `Member` and its subclass
 * `MemberWithPin` are both mapped to `member`, each has `loanCount`, but a loan must count only
 * once.
 */
export function mergeSharedColumns(
  declarations: readonly Declaration[],
  entities: readonly EntityMetadata[],
  driver: Driver,
): Declaration[] {
  const tables = new Tables(entities, driver);
  const formulaOf = (declaration: Declaration): string => {
    const [field] = buildFields([declaration], new Tables(entities, driver), driver);
    return JSON.stringify([describeFormula(field), codeOf(declaration)]);
  };
  const byColumn = groupBy(
    declarations,
    ({ entity, column }) => `${tables.qualifiedNameOf(entity)}\0${column.databaseName}`,
  );

  return [...byColumn.values()].flatMap((all) => {
    const [{ entity: base }] = all.sort((a, b) => basesFirst(rootOf(a.entity), rootOf(b.entity)));
    // Classes in one single-table hierarchy may define the column differently, since each has its
    // own rows.
    const kept = all.filter(({ entity }) => rootOf(entity) === rootOf(base));
    const others = all.slice(kept.length);
    const originals = others.map((other) => {
      const original = kept.find((each) => formulaOf(each) === formulaOf(other));
      if (original && tables.of(base) === tables.of(other.entity)) return original;
      throw new DefinitionError(
        `${labelOf(kept[0])} and ${labelOf(other)} are stored in the same column, but are defined ` +
          `differently. Declare the field once, in a class that both entities extend.`,
      );
    });
    return kept.map((declaration): Declaration => ({
      ...declaration,
      sharedWith: others
        .filter((_, index) => originals[index] === declaration)
        .map(({ entity, column }) => ({ entity, metadata: column })),
    }));
  });
}

function labelOf({ entity, column }: Declaration): string {
  return `${entity.name}.${column.propertyPath}`;
}

function codeOf({ definition, entity, column }: Declaration): string {
  if (definition.kind !== 'getter') return '';
  const { prototype } = (column.embeddedMetadata?.type ?? entity.target) as { prototype: object };
  return [getterAsWritten(prototype, definition.property), definition.changesAt].join();
}
