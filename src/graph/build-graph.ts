import type { Driver, EntityMetadata } from 'typeorm';
import { FieldConnector, createField } from './build-field';
import { columnsIn } from './condition';
import { declarationsIn } from './declarations';
import { type Field, type Graph, type Source, type Stratum, sourcesUnder } from './model';
import { refuseLoopsWithinRows, stratify } from './strata';
import { Tables } from './table';
import { refuseUnseenChanges } from './unseen-changes';

/** Checks every stored field's definition and orders the fields. Throws `DefinitionError`. */
export function buildGraph(entities: readonly EntityMetadata[], driver: Driver): Graph {
  const tables = new Tables();
  const declarations = declarationsIn(entities)
    .map((declaration) => {
      const { entity, column, kinds } = declaration;
      return { declaration, rank: [entity.tablePath, column.databaseName, kinds].join() };
    })
    .sort((a, b) => (a.rank < b.rank ? -1 : 1))
    .map(({ declaration }) => declaration);

  const fields = declarations.map((declaration) => createField(declaration, tables));
  fields.forEach((field, i) =>
    new FieldConnector(field, declarations[i], tables, driver).connect(),
  );
  fields.flatMap(({ root }) => sourcesUnder(root)).forEach(register);

  refuseLoopsWithinRows(fields);
  refuseUnseenChanges(tables.all());
  const strata = stratify(fields);
  strata.filter(({ recursive }) => recursive).forEach(markTrees);
  return {
    tables: tables.all(),
    fields: strata.flatMap((stratum): readonly Field[] => stratum.fields),
    strata,
  };
}

function register(source: Source): void {
  source.table.sources.push(source);
  const columns = [...source.reads.map(({ column }) => column), ...columnsIn(source.condition)];
  for (const column of new Set(columns)) column.readers.push(source);
}

function markTrees({ fields }: Stratum): void {
  for (const { table, root } of fields) {
    for (const { origin } of root.branches) {
      const { from, to, forward } = origin.hop;
      const toParent = forward ? origin.hop : { from: to, to: from, forward: true };
      if (toParent.from.table === table && toParent.to === table.key) table.tree ??= toParent;
    }
  }
}
