import { inspect } from 'node:util';
import { FieldGenerator } from './generate-fields';
import { type Step, StepGenerator } from './generate-steps';
import { generateTables } from './generate-tables';
import type { Random } from './random';
import {
  type Column,
  type Condition,
  type Field,
  type Relation,
  type Schema,
  type Table,
  dotted,
  fieldsOf,
} from './schema';
import { type Setting, generateSetting } from './setting';
import { addTriggers } from './triggers';
import type { Dialect } from './values';

export interface Case {
  readonly dialect: Dialect;
  readonly schema: Schema;
  readonly setting: Setting;
  readonly steps: Step[];
}

export function generateCase(random: Random, dialect: Dialect): Case {
  const schema = generateTables(random, dialect);
  new FieldGenerator(random, dialect, schema).addFields();
  addTriggers(random, dialect, schema);
  const setting = generateSetting(random, dialect);
  return { dialect, schema, setting, steps: new StepGenerator(random, dialect, schema).steps() };
}

export const oneLine = (value: unknown) =>
  inspect(value, { depth: null, breakLength: Infinity, compact: true });

/** The setting and the schema. Triggers are printed with the statements, as they are created. */
export function describeCase({ schema, setting }: Case): string[] {
  const given = Object.entries(setting).filter(
    ([, value]) => value !== undefined && value !== false,
  );
  return [
    `Setting: ${oneLine(Object.fromEntries(given))}`,
    ...schema.tables.flatMap((table) => [
      describeTable(table),
      ...schema.relations.filter(({ from }) => from === table.name).map(describeRelation),
      ...fieldsOf(schema, table.name).map(describeField),
    ]),
  ];
}

const list = (columns: Column[]) => columns.map(({ name, kind }) => `${name} ${kind}`).join(', ');
const flags = (all: Record<string, unknown>) =>
  Object.keys(all)
    .map((name) => (all[name] ? `, ${name}` : ''))
    .join('');

function describeTable({ name, key, columns, softDeletes, twin }: Table): string {
  return `Table ${name}: key (${list(key)}), ${list(columns)}${flags({ softDeletes, twin })}`;
}

function describeRelation(relation: Relation): string {
  const { name, to, columns, junction, actions, exposed, tree } = relation;
  const kind = junction ? 'many-to-many' : 'many-to-one';
  const constraint = actions ? oneLine(actions) : 'no constraint';
  return `  ${name}: ${kind} to ${to} by (${list(columns)}), ${constraint}${flags({ exposed, tree })}`;
}

function describeField(field: Field): string {
  const head = `  ${list([field])} =`;
  if ('formula' in field) {
    const inputs = field.inputs.map((input) => dotted(input.path, input)).join(', ');
    return `${head} getter ${field.formula}(${inputs})${flags({ onTwin: field.onTwin })}`;
  }
  const test = (each: Condition) =>
    `${dotted(each.through, each)} ${each.operator}(${each.operands})`;
  const where = field.where.map((conditions) => conditions.map(test).join(' and ')).join(' or ');
  const order = field.order?.map(
    ({ name, direction, nulls }) => `${name} ${direction}${flags({ nulls })}`,
  );
  const tail = `${where && ` where ${where}`}${order ? ` by ${order.join(', ')}` : ''}`;
  if ('per' in field)
    return `${head} running(${field.operand?.name ?? '*'}) per (${field.per.map(({ name }) => name)})${tail}`;
  const { aggregate, path, operand, distinct, limit, insertMissing } = field;
  return `${head} ${aggregate}(${dotted(path, operand)})${tail}${limit ? ` limit ${limit}` : ''}${flags({ distinct, insertMissing })}`;
}
