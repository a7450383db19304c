import { createHash } from 'node:crypto';
import {
  type Column,
  type Condition,
  type Field,
  type Link,
  type Operand,
  type RollupField,
  type RunningField,
  type Source,
  type Table,
  sourcesUnder,
} from './model';
import { typeNameOf } from './value-type';

// Databases record these digests, so changing what goes into one changes the format.

export function digestOf(description: unknown): string {
  return createHash('sha256').update(JSON.stringify(description)).digest('hex').slice(0, 12);
}

/**
 * Describes the definitions that the table holds or feeds, for its fingerprint. The triggers' SQL
 * is left out, so that a release can fix it without a new format.
 */
export function describeTable({ name, sources, fields }: Table): unknown {
  return [
    name,
    sources
      .toSorted((a, b) => (a.topic < b.topic ? -1 : 1))
      .map((source) => [source.topic, describeSource(source)]),
    fields.map(describeFormula),
  ];
}

/** Describes how a field computes its column. Property names are left out. */
export function describeFormula(field: Field): unknown {
  const options = describeOptions(field);
  return [
    field.kind === 'getter' ? ['getter', field.version] : nameOf(field),
    describeColumn(field.column),
    sourcesUnder(field.root).map(describeSource),
    ...(options ? [options] : []),
  ];
}

/** The sum, count or other aggregate that a field is, as messages name it. */
export function nameOf(field: RollupField | RunningField): string {
  if (field.kind === 'rollup') return field.aggregate;
  return field.operand ? 'running sum' : 'running count';
}

/** What decides a field's value besides its sources. Undefined if there is nothing. */
export function describeOptions(field: Field): unknown {
  if (field.kind === 'getter') return field.changesAt && 'changesAt';
  const order = field.order?.map(({ column, isDescending, hasNullsFirst }) => [
    column.name,
    isDescending,
    hasNullsFirst,
    // PostgreSQL sorts an enum in the order of its members.
    ...(typeNameOf(column.metadata).endsWith('enum') ? [column.metadata.enum] : []),
  ]);
  if (field.kind === 'running') {
    const { findable, filter } = field.root;
    return [
      field.operand?.name,
      order,
      [findable, filter].map((each) => each && describeCondition(each)),
    ];
  }
  const { distinct, limit, separator, insertsMissing } = field;
  return order || insertsMissing ? [order, distinct, limit, separator, insertsMissing] : undefined;
}

function describeSource({ table, origin, reads, condition }: Source): unknown {
  return [
    table.name,
    describeLink(table.key),
    origin && [describeLink(origin.hop.from), describeLink(origin.hop.to)],
    reads.map(({ column }) => describeColumn(column)),
    condition && describeCondition(condition),
  ];
}

function describeLink({ columns }: Link): unknown {
  return columns.map(describeColumn);
}

function describeColumn({ name, metadata }: Column): unknown {
  const { length, precision, scale, isArray, collation, asExpression } = metadata;
  const type = [name, typeNameOf(metadata), length, precision, scale, isArray, collation];
  // A new expression gives every row a new value, and fires no trigger.
  return asExpression ? [...type, asExpression] : type;
}

function describeCondition(condition: Condition): unknown {
  if ('parts' in condition) return [condition.op, condition.parts.map(describeCondition)];
  if (condition.op === 'through')
    return [condition.op, describeSource(condition.branch), describeCondition(condition.part)];
  if ('part' in condition) return [condition.op, describeCondition(condition.part)];
  return [condition.op, describeColumn(condition.column), condition.operands.map(describeOperand)];
}

function describeOperand({ given, value, isLocalTime }: Operand): unknown {
  const stable =
    isLocalTime && (given instanceof Date || typeof given === 'string') ? given : value;
  if (stable instanceof Uint8Array) return Buffer.from(stable).toString('hex');
  return typeof stable === 'number' || typeof stable === 'bigint' ? String(stable) : stable;
}
