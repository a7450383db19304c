import { unique } from './collections';
import { columnsIn, crossesRelations, usesLocalTime } from './condition';
import { keepsNotes, termOf } from './steps';
import { typedInputsOf } from './typed-inputs';
import {
  type Branch,
  type Column,
  type Condition,
  type Link,
  type SplitFilter,
  type Table,
  insertsMissing,
  isBranch,
  topicsOf,
} from './model';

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

/**
 * What a table's triggers must record: when one of `columns` changes, they add a journal entry with
 * this `topic`, and with the row's `link` as its key.
 */
export interface TriggerSpec {
  readonly topic: string;
  readonly link: Link;
  readonly columns: readonly Column[];
  /** The entry is for the row's own fields, so an update needs none for the OLD row. */
  readonly own?: boolean;
  readonly condition?: Condition;
  /** What the row adds to an incremental rollup: a column's value for a sum, or 1 for a count. */
  readonly amount?: Column | 1;
  /** What the row puts into the entry's terms. See `termOf`. */
  readonly term?: Column | Link | 1;
  /** Each term goes on with the row's answers to this filter. */
  readonly splitFilter?: SplitFilter;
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
    // Watch the field's own column too, so that a value which someone writes over it is corrected.
    columns: unique([
      column,
      ...root.reads.map((read) => read.column),
      ...root.branches.flatMap(({ origin }) => origin.hop.from.columns),
      ...[root.findable, root.filter].flatMap(columnsIn),
    ]).filter((each) => !table.key.columns.includes(each)),
  }));
  const identity = [...table.key.columns, ...(table.discriminator ? [table.discriminator] : [])];
  const created = own.length
    ? [{ topic: newRowTopic(table), link: table.key, own: true, columns: identity }]
    : [];
  // A deleted owner comes back if rows still name it, and a deleted row's notes are removed.
  const vanished = [
    ...table.fields.filter(insertsMissing).map(({ path }) => path[0].topic),
    ...topicsOf(table.fields.filter(keepsNotes)),
  ].map((topic) => ({ topic, link: table.key, columns: table.key.columns }));
  return {
    // A row that joins a running total's group has an entry of its own, which says more.
    inserted: [...created, ...related.filter(({ link }) => link.role !== 'group')],
    updated: [...created, ...own, ...related, ...vanished],
    deleted: [...related, ...vanished],
  };
}

/** The spec for a change that may not be what it seems, so that the value is computed afresh. */
export function withoutSteps(spec: TriggerSpec): TriggerSpec {
  return { ...spec, amount: undefined, term: undefined };
}

/**
 * Like `triggerSpecsOn`, but without the filters that depend on the process's time zone. Triggers
 * serve processes in every zone, so they record each change to such a filter's columns, without a
 * delta, and the engine applies the filter.
 */
export function zoneFreeSpecsOn(table: Table): TriggerSpecs {
  const inAnyZone = (spec: TriggerSpec): TriggerSpec =>
    usesLocalTime(spec.condition) ? { ...withoutSteps(spec), condition: undefined } : spec;
  const { inserted, updated, deleted } = triggerSpecsOn(table);
  return {
    inserted: inserted.map(inAnyZone),
    updated: updated.map(inAnyZone),
    deleted: deleted.map(inAnyZone),
  };
}

/** An UPDATE that changes none of these columns makes no entries. */
export function watchedColumns(table: Table): Column[] {
  const { updated } = zoneFreeSpecsOn(table);
  return unique([...table.key.columns, ...updated.flatMap((spec) => spec.columns)]);
}

/** The columns of a branch's rows that its field reads, filters by, or joins on. */
export function columnsReadBy({ origin, reads, branches, condition }: Branch): Column[] {
  return unique([
    ...origin.hop.to.columns,
    ...reads.map(({ column }) => column),
    ...branches.flatMap((branch) => branch.origin.hop.from.columns),
    ...columnsIn(condition),
  ]);
}

function specOfBranch(rows: Branch): TriggerSpec {
  const { field, table, topic, origin, condition, findable } = rows;
  return {
    topic,
    link: origin.hop.to,
    // A trigger reads no other table, so it leaves a filter through a relation to the engine.
    condition: crossesRelations(condition) ? findable : condition,
    columns: unique([
      ...columnsReadBy(rows),
      // A getter sees related rows in key order, each as an instance of its class. So a new key or
      // discriminator can change its result.
      ...(field.kind === 'getter' ? table.key.columns : []),
      // A row of a running total counts as new when its class changes, so it must leave its position first.
      ...(field.kind !== 'rollup' && table.discriminator ? [table.discriminator] : []),
    ]),
    typed: typedInputsOf(rows),
    amount: field.kind === 'rollup' && field.incremental ? (field.operand ?? 1) : undefined,
    term: termOf(rows),
    splitFilter: field.kind === 'rollup' ? field.splitFilter : undefined,
  };
}
