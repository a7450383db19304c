import { ValidationError } from 'class-validator';
import { QueryFailedError } from 'typeorm';
import type { Key, Store } from '../dialects/store';
import { batchesOf } from '../engine/batches';
import { culprits } from '../engine/evaluator';
import { ComputeError, CycleError, ValidationFailedError } from '../errors';
import { groupBy } from '../graph/collections';
import type { Table } from '../graph/model';
import type { RecordedChange } from './changes';

// Under row-level security, the engine may switch to a role that sees every row. The changes and errors
// that it then reports must not reveal a hidden row. The `store` given here has the caller's own rights.

const A_HIDDEN_ROW = 'a row that row-level security hides from this role';

export async function markHidden(store: Store, changes: readonly RecordedChange[]): Promise<void> {
  for (const [table, ofTable] of groupBy(changes, ({ field }) => field.table)) {
    const visible = await visibleAmong(store, table, new Set(ofTable.map(({ key }) => key)));
    for (const change of ofTable) change.isHidden = !visible.has(change.key);
  }
}

/** The error, or one in its place that says nothing of a hidden row. */
export async function withoutHiddenRows(store: Store, error: unknown): Promise<unknown> {
  if (error instanceof QueryFailedError) {
    // PostgreSQL itself leaves these out for a role under row-level security.
    for (const each of [error, error.driverError])
      Object.assign(each, { detail: undefined, where: undefined });
  }
  const { field, rows = [] } = (error instanceof Error && culprits.get(error)) || {};
  for (const [table, ofTable] of groupBy(rows, (row) => row.table)) {
    const keys = new Set(ofTable.map(({ key }) => key));
    if ((await visibleAmong(store, table, keys)).size === keys.size) continue;
    return error instanceof CycleError
      ? new CycleError(`${field!.label} would form a loop through ${A_HIDDEN_ROW}.`, [])
      : new ComputeError(`${field!.label} can't be computed for ${A_HIDDEN_ROW}.`);
  }
  return error;
}

export function brokenRuleOfHiddenRow(
  { label }: RecordedChange['field'],
  { field }: ValidationFailedError,
): ValidationFailedError {
  const message = `${label} would break a rule in ${A_HIDDEN_ROW}.`;
  const error = Object.assign(new ValidationError(), {
    property: field,
    children: [],
    constraints: { hidden: message },
  });
  return new ValidationFailedError(message, [error]);
}

async function visibleAmong(store: Store, table: Table, keys: Iterable<Key>): Promise<Set<Key>> {
  const visible = new Set<Key>();
  for (const batch of batchesOf(keys, store.batchSize)) {
    for (const values of await store.find(table.key, batch, 'none'))
      visible.add(values[table.key.slot] as Key);
  }
  return visible;
}
