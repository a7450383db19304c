import { unique } from './collections';
import { columnsIn, usesLocalTime } from './condition';
import { typedInputsOf } from './inputs';
import { type Branch, type Column, type Condition, type Link, type Table, isBranch } from './model';

/** The journal topic that says a whole table may have changed. Its key is the table's name. */
export const REFILL_TOPIC = 'refill';

/** The journal topic that says a row is new, so that all of its fields are due. */
export function newRowTopic(table: Table): string {
  return `new ${table.name}`;
}

/** The journal topic that says a row was given a value that may not be of its column's type. */
export function checkTopic(table: Table, column: Column): string {
  return `check ${table.name}.${column.name}`;
}

/** An order to a table's triggers: when `columns` change, note the row's `link` under `topic`. */
export interface TriggerSpec {
  readonly topic: string;
  readonly link: Link;
  readonly columns: readonly Column[];
  /** It concerns the row's own fields, so the row as it was before an update is of no interest. */
  readonly own?: boolean;
  readonly condition?: Condition;
  /** What the row adds to an incremental rollup. */
  readonly amount?: Column | 1;
  /** The inputs whose values must be of their column's type. */
  readonly typed?: readonly Column[];
}

export interface TriggerSpecs {
  readonly inserted: readonly TriggerSpec[];
  readonly updated: readonly TriggerSpec[];
  readonly deleted: readonly TriggerSpec[];
}

export function triggerSpecsOn(table: Table): TriggerSpecs {
  const related = table.sources.filter(isBranch).map(specOfBranch);
  const own = table.fields.map(({ root, column }) => ({
    topic: root.topic,
    link: table.key,
    own: true,
    // Its own column too, so that a value written over it is corrected.
    columns: unique([
      column,
      ...root.reads.map((read) => read.column),
      ...root.branches.flatMap(({ origin }) => origin.hop.from.columns),
    ]).filter((each) => !table.key.columns.includes(each)),
  }));
  const identity = [...table.key.columns, ...(table.discriminator ? [table.discriminator] : [])];
  const created = own.length
    ? [{ topic: newRowTopic(table), link: table.key, own: true, columns: identity }]
    : [];
  return {
    inserted: [...created, ...related],
    updated: [...created, ...own, ...related],
    deleted: related,
  };
}

/**
 * Triggers serve processes in every time zone, so they leave a filter on local times to the engine,
 * and note each change to its columns.
 */
export function zoneFreeSpecsOn(table: Table): TriggerSpecs {
  const inAnyZone = (spec: TriggerSpec): TriggerSpec =>
    usesLocalTime(spec.condition) ? { ...spec, condition: undefined, amount: undefined } : spec;
  const { inserted, updated, deleted } = triggerSpecsOn(table);
  return {
    inserted: inserted.map(inAnyZone),
    updated: updated.map(inAnyZone),
    deleted: deleted.map(inAnyZone),
  };
}

function specOfBranch(rows: Branch): TriggerSpec {
  const { field, table, topic, origin, reads, branches, condition } = rows;
  return {
    topic,
    link: origin.hop.to,
    condition,
    columns: unique([
      ...origin.hop.to.columns,
      ...reads.map(({ column }) => column),
      ...branches.flatMap((branch) => branch.origin.hop.from.columns),
      ...columnsIn(condition),
      // A getter sees related rows in the order of their keys, each as an object of its class.
      ...(field.kind === 'getter' ? table.key.columns : []),
      ...(field.kind === 'getter' && table.discriminator ? [table.discriminator] : []),
    ]),
    typed: typedInputsOf(rows),
    amount: field.kind === 'rollup' && field.incremental ? (field.operand ?? 1) : undefined,
  };
}
