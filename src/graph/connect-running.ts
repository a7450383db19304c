import { DefinitionError } from '../errors';
import type { RunningDefinition } from '../fields/stored-definition';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import { read, undeletedRows } from './branches';
import { unique } from './collections';
import type { Connecting } from './connect-rollup';
import type { Branch, Column, Graph, RunningField } from './model';
import { parseOrder } from './order';
import { resolvePath } from './property-path';
import { isNumeric, isScalar, typeNameOf, valueTypeOf } from './value-type';
import { parseWhere } from './where';

/**
 * A running total reads its inputs from its own row, so a change to one makes that row due. The
 * engine goes on from there to the rows after it.
 */
export function connectRunning(
  field: RunningField,
  { sum, per, order, where }: RunningDefinition,
  context: Connecting,
): void {
  const { root, table, entity, column } = field;
  const { prefix, refuse } = context;
  if (!isNumeric(column.type)) {
    refuse(
      `a ${typeNameOf(column.metadata)} column can't hold a running total. Give 'store' a numeric type.`,
    );
  }
  const underPrefix = <T extends object>(options: T): T =>
    prefix
      .split('.')
      .slice(0, -1)
      .reduceRight((inner, name) => ({ [name]: inner }) as T, options);

  if (sum !== undefined) field.operand = operandOf(field, sum, context);
  field.order = parseOrder(underPrefix(order), root, refuse);
  field.position = table.link(
    field.order.map((key) => key.column.metadata),
    'position',
  );
  root.findable = undeletedRows(table, entity);
  root.filter = where && parseWhere(underPrefix(where), { ...context, source: root });
  const shared = unique(per.flatMap((path) => groupColumnsOf(field, path, context)));
  for (const metadata of shared) read(root, metadata);
  field.group = groupBranch(field, shared);
  root.branches.push(field.group);
}

function operandOf({ root, entity }: RunningField, path: string, context: Connecting): Column {
  const { relations, column } = resolvePath(entity, context.prefix + path, context.refuse);
  if (relations.length > 0 || !column) {
    return context.refuse(
      `sum: '${path}' is not a column of ${entity.name}. ` +
        `Keep its value in a stored field of ${entity.name}, and add that up.`,
    );
  }
  if (!isNumeric(valueTypeOf(column))) {
    context.refuse(
      `can't add up '${path}', a ${typeNameOf(column)} column. Name a numeric column, or use count: true.`,
    );
  }
  return read(root, column);
}

function groupColumnsOf(
  { entity }: RunningField,
  path: string,
  { prefix, refuse }: Connecting,
): ColumnMetadata[] {
  const { relations, column } = resolvePath(entity, prefix + path, (problem) =>
    refuse(`per: ${problem}`),
  );
  const [relation] = relations;
  if (relations.length === 1 && !column && relation.isWithJoinColumn) return relation.joinColumns;
  if (relation || !column) {
    return refuse(
      `per: '${path}' is neither a column of ${entity.name} nor a relation whose key it holds. ` +
        `Keep the value in a stored @Computed field of ${entity.name}, and name that.`,
    );
  }
  const { kind } = valueTypeOf(column);
  if (!isScalar(column) || kind === 'float' || (kind === 'time' && typeNameOf(column) !== 'date')) {
    refuse(
      `per: '${path}' is a ${typeNameOf(column)} column, whose values don't make groups. ` +
        `Name a relation, or a column of whole numbers, text or dates.`,
    );
  }
  return [column];
}

function groupBranch(field: RunningField, shared: readonly ColumnMetadata[]): Branch {
  const { root, table, entity, order } = field;
  const link = table.link(shared, 'group');
  return {
    field,
    table,
    entity,
    topic: `${root.topic}/*`,
    origin: { source: root, hop: { from: link, to: link, forward: false } },
    branches: [],
    reads: root.reads.filter((each) => order.some(({ column }) => column === each.column)),
    condition: root.condition,
  };
}

/**
 * A group is known by the text of its columns, so texts that differ must not be equal.
 *
 * @param isSafe Matches the collations that promise that, and those that the dialect's keys allow for.
 */
export function refuseGroupCollations({ fields }: Graph, isSafe: RegExp): void {
  for (const field of fields) {
    for (const { metadata } of field.kind === 'running' ? field.group.origin.hop.to.columns : []) {
      const { collation, propertyPath } = metadata;
      if (!collation || isSafe.test(collation)) continue;
      throw new DefinitionError(
        `${field.label}: per: '${propertyPath}' has the collation '${collation}', under which different texts may be equal. ` +
          `Keep the group's name in a stored @Computed field without a collation, and name that.`,
      );
    }
  }
}
