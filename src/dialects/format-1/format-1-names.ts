import type { DataSource, EntityMetadata } from 'typeorm';
import { buildFields } from '../../graph/build-field';
import { columnsIn } from '../../graph/condition';
import { declarationsIn } from '../../graph/declarations';
import { describeOptions, digestOf, nameOf } from '../../graph/fingerprint';
import { type Column, type Field, type Table, sourcesUnder } from '../../graph/model';
import { TableLayout } from '../../graph/table-layout';
import { Tables } from '../../graph/tables';
import { typeNameOf } from '../../graph/value-type';
import { triggerSpecsOn } from '../../graph/trigger-specs';
import { NAME_PREFIX } from '../journal';
import type { SchemaSql } from '../triggers';

// Format 1 names its triggers after a digest of their SQL. To tell whether they are the right ones
// for the entities, this folder writes that SQL again, letter for letter. None of it is ever run.

/**
 * Returns the statements that created a table's triggers in format 1, with the digest left out of
 * the names, and the number of triggers.
 */
export type Format1Sql = (table: Table) => {
  readonly sql: readonly string[];
  readonly size: number;
};

/** Format 1 has a set of triggers for each entity, even where two are mapped to one table. */
class TablesByEntity extends Tables {
  protected override create(root: EntityMetadata): Table {
    return new TableLayout(root.tablePath, [root]);
  }
}

export function format1Triggers(
  { entityMetadatas, driver }: DataSource,
  sqlOf: Format1Sql,
): SchemaSql['format1']['triggers'] {
  let sets: ReturnType<SchemaSql['format1']['triggers']> | undefined;
  return () => {
    if (sets) return sets;
    const tables = new TablesByEntity(entityMetadatas, driver);
    buildFields(declarationsIn(entityMetadatas), tables, driver);
    return (sets = tables.all().map((table) => {
      // No database of format 1 has triggers for such a field, so any name that none has will do.
      if (table.sources.some(({ field }) => cameLater(field)))
        return { name: `${NAME_PREFIX}v1_${'x'.repeat(12)}`, table: table.name, size: 1 };
      const { sql, size } = sqlOf(table);
      const watched = triggerSpecsOn(table).updated.flatMap(({ columns }) =>
        columns.map(describeColumn),
      );
      const digest = digestOf([sql, watched, table.fields.map(describeField)]);
      return { name: `${NAME_PREFIX}v1_${digest}`, table: table.name, size };
    }));
  };
}

/** Whether the field uses an option that the release of format 1 didn't have. */
function cameLater(field: Field): boolean {
  const isFiltered = sourcesUnder(field.root).some(({ isFiltering }) => isFiltering);
  const isBoolean = field.kind === 'rollup' && ['some', 'every'].includes(field.aggregate);
  return isFiltered || isBoolean || describeOptions(field) !== undefined;
}

function describeField(field: Field): unknown {
  const sources = sourcesUnder(field.root).map(({ topic, reads, condition }) => [
    topic,
    reads.map(({ column }) => column.name),
    columnsIn(condition).map(({ name }) => name),
  ]);
  return [field.kind === 'getter' ? field.version : nameOf(field), sources];
}

function describeColumn({ name, metadata }: Column): unknown {
  const { length, precision, scale, isArray } = metadata;
  return [name, typeNameOf(metadata), length, precision, scale, isArray];
}
