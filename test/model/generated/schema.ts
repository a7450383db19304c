import type { KeyType, Kind } from './values';

// A schema is plain data, so that it can be printed and shrunk.

export interface Column {
  readonly name: string;
  readonly kind: Kind;
}

export interface Table {
  readonly name: string;
  readonly keyType: KeyType;
  readonly key: Column[];
  readonly columns: Column[];
  readonly softDeletes: boolean;
  /** A subclass is mapped on the table too. */
  readonly twin: boolean;
}

export interface Relation {
  /** The property on `from`. The one on `to` is `inverseOf(name)`. */
  readonly name: string;
  readonly from: string;
  readonly to: string;
  /** The columns that hold the key of `to`: on `from`, or else on the junction table. */
  readonly columns: Column[];
  readonly junction?: { readonly name: string; readonly fromColumns: Column[] };
  /** Absent where there is no constraint. */
  readonly actions?: {
    readonly onDelete: 'CASCADE' | 'SET NULL' | 'NO ACTION';
    readonly onUpdate: 'CASCADE' | 'NO ACTION';
  };
  /** The join columns are properties of the entity too. */
  readonly exposed?: boolean;
  /** A check keeps a parent's key below its child's, so the rows never form a loop. */
  readonly tree?: boolean;
  /** The join column is a stored field. */
  readonly stored?: boolean;
}

/** A column at the end of some relations. */
export interface Input extends Column {
  readonly path: string[];
}

export interface Condition extends Column {
  readonly operator: 'equal' | 'not' | 'lessThan' | 'moreThanOrEqual' | 'in' | 'null' | 'notNull';
  readonly operands: string[];
  /** Set where the column is a foreign key, which a filter names by its relation. */
  readonly relation?: string;
  /** The many-to-one relations that lead to the column. */
  readonly through: string[];
}

export interface SortKey extends Column {
  readonly direction: 'ASC' | 'DESC';
  readonly nulls?: 'FIRST';
}

export const AGGREGATES = [
  'sum',
  'count',
  'avg',
  'min',
  'max',
  'countDistinct',
  'first',
  'last',
  'some',
  'every',
  'list',
] as const;

export interface RollupField extends Column {
  readonly table: string;
  readonly aggregate: (typeof AGGREGATES)[number];
  readonly path: string[];
  readonly operand?: Column;
  /** A row counts if it meets all the conditions of any one list, or if there is no list. */
  readonly where: Condition[][];
  readonly order?: SortKey[];
  readonly distinct?: boolean;
  readonly limit?: number;
  readonly insertMissing?: boolean;
}

export interface RunningField extends Column {
  readonly table: string;
  /** Absent for a count. */
  readonly operand?: Column;
  /** Each is the name of a column or a relation, with the columns that it stands for. */
  readonly per: { readonly name: string; readonly columns: Column[] }[];
  readonly order: SortKey[];
  readonly where: Condition[][];
}

export interface GetterField extends Column {
  readonly table: string;
  readonly formula: 'describe' | 'total' | 'isOdd' | 'copy' | 'choose' | 'age';
  readonly inputs: Input[];
  readonly choices?: string[];
  readonly version?: number;
  /** Declared by the table's twin alone. */
  readonly onTwin?: boolean;
}

export type Field = RollupField | RunningField | GetterField;

export interface Trigger {
  readonly name: string;
  readonly kind: 'touch' | 'writer' | 'deferred';
  readonly table: string;
  readonly event: string;
  /** The counter that it raises: on the updated row for a touch, or else on a row of `target`. */
  readonly column: string;
  readonly target?: { readonly table: string; readonly key: string[] };
  readonly created: 'before start-up' | 'by the data source' | 'by a bare connection';
}

export interface Schema {
  readonly tables: Table[];
  readonly relations: Relation[];
  readonly fields: Field[];
  readonly triggers: Trigger[];
}

/** A relation as one of its two tables sees it. */
export interface Hop {
  readonly name: string;
  readonly relation: Relation;
  readonly forward: boolean;
  readonly many: boolean;
  readonly target: string;
}

/** Every table has this column. Only triggers write it. */
export const TOUCHES: Column = { name: 'touches', kind: 'integer' };
export const DELETED_AT: Column = { name: 'deletedAt', kind: 'instant' };

/** Every generated list is text, with this between its values. */
export const SEPARATOR = '; ';

export const inverseOf = (relation: string) => `${relation}Of`;

export function tableOf({ tables }: Schema, name: string): Table {
  return tables.find((table) => table.name === name)!;
}

export function fieldsOf({ fields }: Schema, table: string): Field[] {
  return fields.filter((field) => field.table === table);
}

/** The many-to-one relations whose join columns a statement can write. */
export function foreignKeysOf({ relations }: Schema, table: string): Relation[] {
  return relations.filter(({ from, junction, stored }) => from === table && !junction && !stored);
}

/** All the columns of a table or a junction table. */
export function columnsOf(schema: Schema, name: string): Column[] {
  const owner = schema.relations.find(({ junction }) => junction?.name === name);
  if (owner) return [...owner.junction!.fromColumns, ...owner.columns];
  const { key, columns, softDeletes } = tableOf(schema, name);
  return [
    ...key,
    ...columns,
    TOUCHES,
    ...(softDeletes ? [DELETED_AT] : []),
    ...foreignKeysOf(schema, name).flatMap((relation) => relation.columns),
    ...fieldsOf(schema, name),
  ];
}

export function hopsFrom({ relations }: Schema, table: string): Hop[] {
  return relations.flatMap((relation) => {
    const { name, from, to, junction } = relation;
    const forward = { name, relation, forward: true, many: Boolean(junction), target: to };
    const back = { name: inverseOf(name), relation, forward: false, many: true, target: from };
    return [...(from === table ? [forward] : []), ...(to === table ? [back] : [])];
  });
}

export const dotted = (path: string[], column?: Column) =>
  [...path, ...(column ? [column.name] : [])].join('.');

export const sqlNames = (columns: Column[], prefix = '') =>
  columns.map(({ name }) => `${prefix}"${name}"`).join(', ');
