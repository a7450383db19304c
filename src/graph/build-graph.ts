import type { Driver, EntityMetadata } from 'typeorm';
import { buildFields } from './build-field';
import { refuseColumnConflicts } from './column-conflicts';
import { declarationsIn } from './declarations';
import type { Field, Graph, Stratum } from './model';
import { mergeSharedColumns } from './shared-tables';
import {
  refuseLoopsThroughJoins,
  refuseLoopsWithinRows,
  refuseRunningInLoops,
  stratify,
} from './strata';
import { planTerms } from './steps';
import { Tables } from './tables';
import { refuseUnseenChanges } from './unseen-changes';

/** Checks every stored field's definition and orders the fields. Throws `DefinitionError`. */
export function buildGraph(entities: readonly EntityMetadata[], driver: Driver): Graph {
  const tables = new Tables(entities, driver);
  const declared = declarationsIn(entities);
  for (const declaration of declared) refuseColumnConflicts(declaration, driver);
  const declarations = mergeSharedColumns(declared, entities, driver);
  const fields = buildFields(declarations, tables, driver);

  refuseLoopsWithinRows(fields);
  refuseUnseenChanges(tables);
  const strata = stratify(fields);
  strata.forEach(refuseRunningInLoops);
  strata.forEach(refuseLoopsThroughJoins);
  strata.filter(({ recursive }) => recursive).forEach(markTrees);
  for (const { fields: members, recursive } of strata) {
    for (const field of members) if (field.kind === 'rollup') planTerms(field, recursive);
  }
  return {
    tables: tables.all(),
    fields: strata.flatMap((stratum): readonly Field[] => stratum.fields),
    strata,
  };
}

function markTrees({ fields }: Stratum): void {
  for (const { table, root } of fields) {
    for (const { origin } of root.branches) {
      const { from, to, forward } = origin.hop;
      const toParent = forward ? origin.hop : { from: to, to: from, forward: true };
      if (toParent.from.table !== table || toParent.to !== table.key) continue;
      table.tree ??= toParent;
      table.isClimbed ||= !forward;
    }
  }
}
