import { inspect } from 'node:util';
import type { Order } from '../fields/aggregate-options';
import { read } from './branches';
import type { Column, SortKey, Source } from './model';
import { type Refuse, resolvePath } from './property-path';
import { isScalar, typeNameOf } from './value-type';

const IS_DESCENDING: Partial<Record<string, boolean>> = {
  ASC: false,
  1: false,
  DESC: true,
  '-1': true,
};
const HAS_NULLS_FIRST: Partial<Record<string, boolean>> = { FIRST: true, LAST: false };

/** Turns a find-options order into sort keys, which leave no two of the source's rows tied. */
export function parseOrder(order: Order, source: Source, refuse: Refuse): SortKey[] {
  const keys = parseKeys(order, source, (problem) => refuse(`order: ${problem}`));
  if (keys.length === 0) refuse(`order names no column. Give it one, as in { id: 'ASC' }.`);
  return untied(keys, source);
}

/** Adds the primary key to these keys. */
export function untied(keys: readonly SortKey[], source: Source): SortKey[] {
  const primary = source.entity.primaryColumns.map((metadata) => read(source, metadata));
  const missing = primary.filter((each) => !keys.some(({ column }) => column === each));
  return [...keys, ...missing.map(ascending)];
}

export function ascending(column: Column): SortKey {
  return { column, isDescending: false, hasNullsFirst: false };
}

export function reversed(order: readonly SortKey[]): SortKey[] {
  return order.map(({ column, isDescending, hasNullsFirst }) => ({
    column,
    isDescending: !isDescending,
    hasNullsFirst: !hasNullsFirst,
  }));
}

function parseKeys(order: Order, source: Source, refuse: Refuse, prefix = ''): SortKey[] {
  const { entity } = source;
  return Object.entries(order).flatMap(([name, given]) => {
    const path = prefix + name;
    if (given === undefined) return [];
    if (entity.hasEmbeddedWithPropertyPath(path) && typeof given === 'object' && given)
      return parseKeys(given as Order, source, refuse, `${path}.`);

    const { relations, column } = resolvePath(entity, path, refuse);
    if (relations.length > 0 || !column) {
      return refuse(
        `'${path}' is not a column of ${entity.name}. ` +
          `Keep its value in a stored @Computed field of ${entity.name}, and order by that.`,
      );
    }
    if (!isScalar(column)) {
      refuse(`'${path}' is a ${typeNameOf(column)} column, which has no order. Name another.`);
    }
    return { column: read(source, column), ...parseDirection(path, given, refuse) };
  });
}

function parseDirection(path: string, given: unknown, refuse: Refuse): Omit<SortKey, 'column'> {
  const isLongForm = typeof given === 'object' && given !== null;
  const parts = (isLongForm ? given : { direction: given }) as Record<string, string | undefined>;
  const { direction = 'ASC', nulls = 'LAST', ...unknown } = parts;
  const isDescending = IS_DESCENDING[String(direction).toUpperCase()];
  const hasNullsFirst = HAS_NULLS_FIRST[String(nulls).toUpperCase()];
  if (isDescending === undefined || hasNullsFirst === undefined || Object.keys(unknown).length > 0)
    refuse(`'${path}' has the direction ${inspect(given)}. Give it 'ASC' or 'DESC'.`);
  return { isDescending, hasNullsFirst };
}
