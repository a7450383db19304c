import type { DataSource } from 'typeorm';
import type { DbValue, Key } from '../dialects/store';
import type { Tenant } from '../dialects/tenants';
import { Agenda } from '../engine/agenda';
import { type Sweep, auditBatch, sweepsFor, wellFormedInputsOf } from '../engine/audit';
import { loadedValue } from '../engine/db-values';
import type { Context } from '../engine/context';
import { MalformedInput } from '../engine/malformed';
import { Pass } from '../engine/pass';
import { Row } from '../engine/row';
import { Workspace } from '../engine/workspace';
import { unique } from '../graph/collections';
import { typedInputsIn } from '../graph/typed-inputs';
import {
  type Field,
  type Property,
  dependentsOf,
  insertsMissing,
  sourcesUnder,
} from '../graph/model';
import { isJoinColumn } from '../graph/stored-joins';
import { type FieldOfRow, fieldOfRow } from '../writes/changes';
import { withSession } from '../writes/session';
import { type CheckOptions, ProgressTracker, requireAllRows, selectFields } from './selection';
import { forEachTenant } from './tenants';

/** A stored value that differs from what the raw inputs give, or an input that is not of its column's type. */
export interface Mismatch extends FieldOfRow {
  readonly stored: unknown;
  /** `undefined` where there is an `error`. */
  readonly expected: unknown;
  /** Why the value can't be computed: a loop in the data, a getter that throws, a malformed input, or a missing row. */
  readonly error?: string;
}

/** What {@link verify} resolves to. */
export interface VerifyResult {
  /** How many values were compared: one for each stored field of each row. */
  readonly checked: number;
  readonly mismatches: readonly Mismatch[];
}

/**
 * Recomputes stored fields from their raw inputs, in one snapshot, and writes nothing.
 *
 * @example
 * const { checked, mismatches } = await verify(dataSource, { entity: Account, field: 'result' });
 */
export function verify(dataSource: DataSource, options: CheckOptions = {}): Promise<VerifyResult> {
  return withSession(dataSource, undefined, async (session) => {
    const { context } = session;
    const selected = selectFields(dataSource, context.graph, options);
    const progress = new ProgressTracker(options);
    const results = await forEachTenant(session, options, (tenant) =>
      session.visit('snapshot', tenant, (visit) => {
        requireAllRows('verify', visit);
        return visit.seeingAll(() => verifyTenant(context, visit.tenant, selected, progress));
      }),
    );
    return {
      checked: results.reduce((sum, { checked }) => sum + checked, 0),
      mismatches: results.flatMap(({ mismatches }) => mismatches),
    };
  });
}

async function verifyTenant(
  context: Context,
  tenant: Tenant | undefined,
  selected: ReadonlyMap<Field, Property>,
  progress: ProgressTracker,
): Promise<VerifyResult> {
  const fields = [...selected.keys()];
  const sweeps = sweepsFor(context.graph, fields);
  await progress.expect(context, sweeps);
  const suspects = new Agenda();
  let checked = 0;
  for (const sweep of sweeps) {
    let after: Key | undefined;
    do {
      const batch = await auditBatch(context, sweep, after, fields, suspects);
      checked += batch.checked;
      after = batch.resumeAfter;
      await progress.advance(batch.rows);
    } while (after !== undefined);
  }
  const malformed = await findMalformed(context, sweeps);
  const missing = await findMissingOwners(context, tenant, selected);
  return {
    checked,
    mismatches: [
      ...malformed,
      ...missing,
      ...(await findMismatches(context, tenant, suspects, selected)),
    ],
  };
}

/** Every input that is not of its column's type, even in a row that no value reads yet. */
async function findMalformed(context: Context, sweeps: readonly Sweep[]): Promise<Mismatch[]> {
  const { store } = context.channel;
  const sources = sweeps.flatMap(({ fields }) => fields.flatMap(({ root }) => sourcesUnder(root)));
  const wellFormed = sweeps.flatMap(wellFormedInputsOf);
  const inputs = unique(sources.map(({ table }) => table)).flatMap((table) =>
    typedInputsIn(table)
      .filter((column) => !wellFormed.includes(column))
      .map((column) => ({ table, column })),
  );
  const mismatches: Mismatch[] = [];
  for (const { table, column } of inputs) {
    for (const malformed of (await store.findMalformed?.(table, column)) ?? []) {
      const { property, row, dbValue, message } = new MalformedInput(malformed, context);
      mismatches.push({
        ...fieldOfRow(property, row, context),
        stored: dbValue,
        expected: undefined,
        error: message,
      });
    }
  }
  return mismatches;
}

async function findMissingOwners(
  context: Context,
  tenant: Tenant | undefined,
  selected: ReadonlyMap<Field, Property>,
): Promise<Mismatch[]> {
  const mismatches: Mismatch[] = [];
  for (const [field, property] of selected) {
    if (!insertsMissing(field)) continue;
    for (const values of await context.channel.store.missingOwners(field)) {
      mismatches.push({
        ...fieldOfRow(property, new Row(field.table, values, 'none', 0), context, tenant),
        stored: undefined,
        expected: undefined,
        error: `The row doesn't exist, though a ${field.path[0].entity.name} names it.`,
      });
    }
  }
  return mismatches;
}

/** An invoice's total that agrees with a line's wrong amount is wrong too. So each correction is followed to what reads it. */
async function findMismatches(
  context: Context,
  tenant: Tenant | undefined,
  suspects: Agenda,
  selected: ReadonlyMap<Field, Property>,
): Promise<Mismatch[]> {
  const mismatches: Mismatch[] = [];
  // Joins run in the database, so they use a stored join column's present value and not the corrected one.
  const misjoined = new Map<Field, Field>();
  const report = (field: Field, row: Row, stored: DbValue, to: DbValue, fault?: string): void => {
    if (isJoinColumn(field)) blameDependents(field, field, misjoined);
    const culprit = misjoined.get(field);
    const property = selected.get(field);
    if (!property) return;
    const valueOf = (dbValue: DbValue): unknown =>
      loadedValue(context, field.column, dbValue, property.metadata);
    const error = fault ?? (culprit && `It can't be checked while ${culprit.label} is wrong.`);
    mismatches.push({
      ...fieldOfRow(property, row, context, tenant),
      stored: valueOf(stored),
      ...(error === undefined ? { expected: valueOf(to) } : { expected: undefined, error }),
    });
  };
  await new Pass(context, suspects, Workspace.forReading(context.channel.store), {
    onChange: report,
    onFault: (field, row, { message }) =>
      report(field, row, row.values[field.column.slot], undefined, message),
  }).run();
  return mismatches;
}

function blameDependents({ column }: Field, culprit: Field, blamed: Map<Field, Field>): void {
  for (const dependent of dependentsOf(column)) {
    if (blamed.has(dependent) || dependent === culprit) continue;
    blamed.set(dependent, culprit);
    blameDependents(dependent, culprit, blamed);
  }
}
