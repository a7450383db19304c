import { inspect } from 'node:util';
import type { DbValue, Key } from '../dialects/store';
import { unitsToText } from '../dialects/units';
import type { RunningField } from '../graph/model';
import { holdsExactTotal } from '../graph/steps';
import type { Context, Converters } from './context';
import { numberToDbValue, sameDbValue, scaleOf, unitsOf, unitsToDbValue } from './db-values';
import { exactSum } from './exact-sum';
import { MalformedInput } from './malformed';
import type { Row } from './row';
import type { Workspace } from './workspace';

/** A row's running total, or the reason why it has none. */
export type Outcome = { readonly value: DbValue } | { readonly cause: unknown };

/** Adds up the amounts of a group exactly, and rounds only each total that it hands out. */
export class RunningSum {
  private readonly isExact: boolean;
  /** Of `units`. Undefined if the amounts are floats. */
  private readonly scale: number | undefined;
  /** The sum of the amounts that aren't whole units. */
  private rest: string | undefined;
  private failure: unknown;

  /** @param units The total so far. Give it only if the column holds totals exactly. */
  constructor(
    private readonly field: RunningField,
    private readonly converters: Converters,
    private units = 0n,
  ) {
    const { column, operand } = field;
    this.isExact = holdsExactTotal(field);
    const type = this.isExact ? column.type : (operand?.type ?? { kind: 'exact', scale: 0 });
    this.scale = type.kind === 'exact' ? type.scale : undefined;
  }

  add(amount: DbValue): void {
    if (amount === null || this.failure) return;
    const units = this.scale === undefined ? undefined : unitsOf(amount, this.scale);
    if (units !== undefined) return void (this.units += units);
    this.rest = exactSum([
      [1, this.rest ?? '0'],
      [1, (amount as string | number).toString()],
    ]);
    if (this.rest === undefined)
      this.failure = new TypeError(`${inspect(amount)}, at or before it, is not a finite number`);
  }

  /** Every total from here on fails for this reason. */
  fail(cause: unknown): void {
    this.failure = cause;
  }

  /** How many units a stored total is short of this one. Undefined if either isn't a whole number of them. */
  excessOver(stored: DbValue): bigint | undefined {
    if (!this.isExact || this.failure || this.rest !== undefined) return undefined;
    const units = unitsOf(stored, scaleOf(this.field.column));
    return units === undefined ? undefined : this.units - units;
  }

  outcome(): Outcome {
    const { units, rest, converters } = this;
    const { column } = this.field;
    if (this.failure) return { cause: this.failure };
    try {
      if (this.isExact && rest === undefined)
        return { value: unitsToDbValue(column, units, converters) };
      const total = exactSum([
        [1, unitsToText(units, this.scale ?? 0)],
        [1, rest ?? '0'],
      ]);
      return { value: numberToDbValue(column, total, converters) };
    } catch (cause) {
      return { cause };
    }
  }
}

/** Adds up whole groups. Returns the totals that are `wanted`, and those that differ from the stored ones. */
export async function totalsOfGroups(
  context: Context,
  workspace: Workspace,
  field: RunningField,
  groups: readonly Key[],
  wanted: (key: Key) => boolean,
): Promise<Map<Key, Outcome>> {
  const { table, column, operand } = field;
  const totals = new Map<Key, Outcome>();
  for (const { rows, malformed } of (
    await context.channel.sequences.readGroups(field, groups)
  ).values()) {
    const sum = new RunningSum(field, context);
    if (malformed) sum.fail(new MalformedInput(malformed, context));
    for (const [key, amount, stored] of rows) {
      // A dry pass hasn't written the amounts that it has corrected.
      const row = operand && workspace.options.dry ? workspace.row(table, key) : undefined;
      const isCorrected =
        row?.changed.includes(operand!) && (amount !== null || !field.root.filter);
      sum.add(isCorrected ? row!.values[operand!.slot] : amount);
      const outcome = sum.outcome();
      if (wanted(key) || 'cause' in outcome || !sameDbValue(column, stored, outcome.value))
        totals.set(key, outcome);
    }
  }
  return totals;
}

/** A row has no total among these only if it has left its group since, and is then due again. */
export function evaluatorOf(totals: ReadonlyMap<Key, Outcome>): (row: Row) => DbValue {
  return ({ key }) => {
    const outcome = totals.get(key) ?? { value: null };
    if ('cause' in outcome) throw outcome.cause;
    return outcome.value;
  };
}
