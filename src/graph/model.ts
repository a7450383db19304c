import type { EntityMetadata } from 'typeorm';
import type { AggregateName } from '../fields/aggregate-options';
import type { ChangesAt } from '../reactive/stored/change-time';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';
import type { ValueType } from './value-type';

// These types share a file because they refer to each other: a field reads columns, and a column
// lists the fields that read it.

/** A table that holds stored fields or their inputs, and the layout in which its rows are loaded. */
export interface Table {
  /** The table's name in journal topics. */
  readonly name: string;
  /** The entities that are mapped to the table, each the root of its inheritance hierarchy. */
  readonly entities: readonly EntityMetadata[];
  /** The first entity. Use it only for what they all agree on, such as the table's name in SQL. */
  readonly metadata: EntityMetadata;
  /** What the engine selects for each row, in order. */
  readonly slots: readonly Slot[];
  readonly fields: Field[];
  readonly sources: Source[];
  readonly key: Link;
  readonly discriminator: Column | undefined;
  /** The join from a row to its parent, if a stored field passes values up or down that tree. */
  tree: Hop | undefined;
  /** A field passes values up that tree, so a change to a row may reach all its ancestors. */
  isClimbed: boolean;
  column(metadata: ColumnMetadata): Column;
  /** Gives the column a slot, so that its value is selected with each row. */
  load(column: Column): Column;
  /** Finds or adds the slot that holds these columns as one key. */
  link(metadata: readonly ColumnMetadata[], role?: Link['role']): Link;
  /** Adds a slot that says whether the row meets the condition. */
  test(condition: Condition): Test;
}

export interface Column {
  readonly is: 'column';
  readonly name: string;
  readonly metadata: ColumnMetadata;
  readonly type: ValueType;
  /** The fields stored in this column. There are several if subclasses define it differently. */
  readonly writers: Field[];
  readonly readers: Source[];
  /** For a computed column: the branches whose rows use it as the foreign key to their owner. */
  readonly joiners: Branch[];
  /** The column's index in a loaded row, or -1 if the engine never needs its value. */
  slot: number;
}

/** The columns of a primary key or a join. A loaded row holds them together, as one `Key`. */
export interface Link {
  readonly is: 'link';
  readonly table: Table;
  readonly columns: readonly Column[];
  /**
   * Set where the columns give a row's group in a running total, or its position there. Such a key may
   * hold NULLs, whereas a join with a NULL in it has no key at all.
   */
  readonly role?: 'group' | 'position';
  readonly slot: number;
}

/** A condition that the database evaluates as it loads a row. */
export interface Test {
  readonly is: 'test';
  readonly condition: Condition;
  readonly slot: number;
}

export type Slot = Column | Link | Test;

export type Comparison = '=' | '<' | '<=' | '>' | '>=' | 'like' | 'ilike';

/** A constant that a column is compared with. */
export interface Operand {
  /** The value as the user wrote it in the filter. */
  readonly given?: unknown;
  /** The value in the form that TypeORM would bind. */
  readonly value: unknown;
  /** `value` depends on the process's time zone, as a `Date` does for a column without a zone. */
  readonly isLocalTime?: boolean;
  /** It is a LIKE pattern, so it isn't a value of the column's type. */
  readonly isPattern?: boolean;
}

/** A test of one column. `null` has no operand, `in` any number, and a comparison one. */
export interface Predicate {
  readonly op: 'null' | 'in' | Comparison;
  readonly column: Column;
  readonly operands: readonly Operand[];
}

/** A test of the row that a to-one relation leads to. Where there is none, its columns count as NULL. */
export interface Through {
  readonly op: 'through';
  readonly branch: Branch;
  readonly part: Condition;
}

/** A filter on one row. Where a NULL leaves `part` unknown, `not` is unknown too, and `fails` is true. */
export type Condition =
  | { readonly op: 'and' | 'or'; readonly parts: readonly Condition[] }
  | { readonly op: 'not' | 'fails'; readonly part: Condition }
  | Through
  | Predicate;

export interface SortKey {
  readonly column: Column;
  readonly isDescending: boolean;
  readonly hasNullsFirst: boolean;
}

/** One join: the rows of `to.table` whose `to` columns equal the `from` columns of a row. */
export interface Hop {
  readonly from: Link;
  readonly to: Link;
  /** The foreign key is on the `from` side, as in the join from a Line to its Invoice. */
  readonly forward: boolean;
  /**
   * There is no foreign key constraint, so a row may point at one that hasn't been inserted yet.
   */
  readonly unenforced?: boolean;
}

/** A column as one entity class sees it. Classes that share a table may name it differently. */
export interface Read {
  readonly column: Column;
  readonly metadata: ColumnMetadata;
}

/**
 * A set of rows that a field reads. A field's sources form a tree, with its own row at the root and
 * a branch for each join. A sum of `'lines.amount'` on Invoice has two: the invoice and its lines.
 * Changes are followed from a branch to the root, and inputs are loaded in the other direction.
 */
export interface Source {
  readonly field: Field;
  readonly table: Table;
  readonly entity: EntityMetadata;
  /** The name under which the journal records that rows of this source changed. */
  readonly topic: string;
  /** Absent on the root. */
  readonly origin?: { readonly source: Source; readonly hop: Hop };
  /** Absent on the root and on the junction table of a many-to-many relation. */
  readonly relation?: RelationMetadata;
  readonly branches: Branch[];
  readonly reads: Read[];
  /** The rows that TypeORM's `find` would return: not soft-deleted, and of the right class. */
  findable?: Condition;
  /** The field's `where`. */
  filter?: Condition;
  /** These rows are read only by a `where` that goes through their relation. */
  isFiltering?: boolean;
  /** Which of the joined rows count: those that are findable and match the filter. */
  condition?: Condition;
  /**
   * The part of `condition` that recomputing can't change. It is evaluated as each row is loaded.
   */
  admits?: Test;
  /** The whole `condition`, evaluated when the row was loaded. It may have changed since. */
  matches?: Test;
}

export type Branch = Source & Required<Pick<Source, 'origin'>>;

/** A stored field as a property of one entity. */
export interface Property {
  readonly entity: EntityMetadata;
  readonly metadata: ColumnMetadata;
}

interface StoredField extends Property {
  /** `Entity.property`, as messages print it. */
  readonly label: string;
  /** This property first, then the same field in other entities that are mapped to the table. */
  readonly properties: readonly Property[];
  readonly table: Table;
  readonly column: Column;
  /** The discriminator values of the rows that have this field; all rows if absent. */
  readonly kinds: readonly string[] | undefined;
  root: Source;
}

export interface GetterField extends StoredField {
  readonly kind: 'getter';
  readonly version: number | string | undefined;
  readonly changesAt: ChangesAt | undefined;
}

export interface RollupField extends StoredField {
  readonly kind: 'rollup';
  readonly aggregate: AggregateName;
  /** The joins from the owner to the aggregated rows. The last branch holds those rows. */
  path: Branch[];
  /** The aggregated column. Absent if the aggregate takes a relation. */
  operand?: Column;
  /** The order of the aggregated rows, where it matters. It ends with their primary key. */
  order?: readonly SortKey[];
  readonly distinct: boolean;
  readonly limit: number | undefined;
  readonly separator: string | undefined;
  readonly insertsMissing: boolean;
  /** A changed row moves the value by an exact delta, so the other rows needn't be read. */
  incremental: boolean;
  /** It isn't incremental, but the values that have come and gone spare it the other rows. */
  takesTerms: boolean;
  /** Set if it takes terms although its `where` crosses relations. */
  splitFilter?: SplitFilter;
}

/** A filter that holds if all of these parts do. A trigger can test only the first, and names the rows for the others. */
export interface SplitFilter {
  readonly own: Test;
  readonly far: readonly Through[];
}

export interface RunningField extends StoredField {
  readonly kind: 'running';
  /** The summed column. Absent for a count. */
  operand?: Column;
  /** It ends with the primary key. */
  order: readonly SortKey[];
  /** The join from a row to all the rows of its group. Its entries say that a row has left a position. */
  group: Branch;
  /** The columns of `order`. */
  position: Link;
}

export type Field = GetterField | RollupField | RunningField;

/** Fields that are computed together, after every earlier stratum. */
export interface Stratum {
  readonly fields: readonly Field[];
  /**
   * The fields read themselves or each other through relations, as a total over a tree does. The
   * order of computation then depends on the rows.
   */
  readonly recursive: boolean;
}

export interface Graph {
  readonly tables: readonly Table[];
  /** In the order of computation. */
  readonly fields: readonly Field[];
  readonly strata: readonly Stratum[];
}

export function rootOf(entity: EntityMetadata): EntityMetadata {
  return entity.tableType === 'entity-child' ? rootOf(entity.parentEntityMetadata) : entity;
}

export function isComputed(column: Column): boolean {
  return column.writers.length > 0;
}

/** The fields whose values may change when this column does. */
export function dependentsOf({ readers, joiners }: Column): Field[] {
  return [...readers, ...joiners].map(({ field }) => field);
}

/** The topics of the fields' own rows, which also name the fields. */
export function topicsOf(fields: Iterable<Field>): string[] {
  return [...fields].map(({ root }) => root.topic);
}

export function isBranch(source: Source): source is Branch {
  return source.origin !== undefined;
}

/** Whether the source is the `group` of a running total. */
export function isGroup({ origin }: Source): boolean {
  return origin?.hop.to.role === 'group';
}

/** Lists a source and all the branches below it, parents first. */
export function sourcesUnder(source: Source): Source[] {
  return [source, ...source.branches.flatMap(sourcesUnder)];
}

export function branchesIn(tables: readonly Table[]): Branch[] {
  return tables.flatMap(({ sources }) => sources.filter(isBranch));
}

/** Finds the field's property in this entity's inheritance hierarchy, if it has one. */
export function propertyIn({ properties }: Field, entity: EntityMetadata): Property | undefined {
  return properties.find((property) => rootOf(property.entity) === rootOf(entity));
}

export function insertsMissing(field: Field): field is RollupField & { insertsMissing: true } {
  return field.kind === 'rollup' && field.insertsMissing;
}

export function readsClock(field: Field): boolean {
  return field.kind === 'getter' && field.changesAt !== undefined;
}

/** The source whose rows an aggregate is over. */
export function aggregatedRows({ path }: RollupField): Branch {
  return path.at(-1)!;
}
