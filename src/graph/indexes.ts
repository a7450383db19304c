import { type Graph, isBranch } from './model';
import type { Column, Table } from './table';

export interface NeededIndex {
  readonly table: Table;
  readonly columns: readonly Column[];
}

/** The indexes that recomputation needs and the entities don't declare. */
export function missingIndexes({ tables, fields }: Graph): NeededIndex[] {
  // With the value beside the foreign key, a minimum or maximum is one probe.
  const probes = fields.flatMap((field): NeededIndex[] => {
    if (field.kind !== 'rollup' || !['min', 'max'].includes(field.aggregate)) return [];
    const { table, origin } = field.path.at(-1)!;
    // Long text can overflow an index entry.
    if (origin.hop.forward || field.operand!.type.kind === 'text') return [];
    return [{ table, columns: [...new Set([...origin.hop.to.columns, field.operand!])] }];
  });
  const joins = tables
    .flatMap(({ sources }) => sources.filter(isBranch))
    .flatMap(({ origin }) => [origin.hop.from, origin.hop.to]);

  const missing: NeededIndex[] = [];
  for (const { table, columns } of [...probes, ...joins]) {
    const { primaryColumns, uniques, indices } = table.metadata;
    const declared = [...uniques, ...indices.filter(({ where }) => !where)];
    const available = [
      ...[primaryColumns, ...declared.map((index) => index.columns)].map((each) =>
        each.map(({ databaseName }) => databaseName),
      ),
      ...missing.filter((index) => index.table === table).map((index) => namesOf(index.columns)),
    ];
    const served = available.some((names) => columns.every(({ name }, i) => names[i] === name));
    if (!served) missing.push({ table, columns });
  }
  return missing;
}

function namesOf(columns: readonly Column[]): string[] {
  return columns.map(({ name }) => name);
}
