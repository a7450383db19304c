import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { describeValue } from '../api/describe';
import { ComputedError } from '../errors';
import { isNumeric, valueTypeOf } from '../graph/value-type';
import type { ColumnMetadata } from '../typeorm/metadata-types';

/** Parses an id from the command line: a plain value, or a JSON object for a composite key. */
export function parseId({ name, primaryColumns }: EntityMetadata, text: string): unknown {
  if (primaryColumns.length === 1) return checked(primaryColumns[0], text);

  const given = parseObject(text);
  const id = {};
  for (const column of primaryColumns) {
    const part: unknown = column.getEntityValue(given);
    if (part === undefined || part === null) {
      const form = {};
      for (const each of primaryColumns) each.setEntityValue(form, '…');
      throw new ComputedError(
        `${name} has a composite key. Give its id as JSON: '${JSON.stringify(form)}'.`,
      );
    }
    column.setEntityValue(id, typeof part === 'string' ? checked(column, part) : part);
  }
  return id;
}

function checked(column: ColumnMetadata, text: string): unknown {
  const label = `${column.entityMetadata.name}.${column.propertyPath}`;
  const type = valueTypeOf(column);
  if (/^(blob|bytea)$/.test(String(column.type))) {
    if (/^([\da-f]{2})+$/i.test(text)) return Buffer.from(text, 'hex');
    throw new ComputedError(`${label} is binary, and ${describeValue(text)} is not hexadecimal.`);
  }
  if (!isNumeric(type) || column.transformer) return text;

  const isWhole = type.kind === 'exact' && type.scale === 0;
  if (!(isWhole ? /^-?\d+$/ : /^-?\d+(\.\d+)?$/).test(text)) {
    const wanted = isWhole ? 'a whole number' : 'a number';
    throw new ComputedError(`${label} is ${wanted}, and ${describeValue(text)} is not.`);
  }
  return Number.isSafeInteger(Number(text)) ? Number(text) : text;
}

function parseObject(text: string): ObjectLiteral {
  try {
    return Object(JSON.parse(text)) as ObjectLiteral;
  } catch {
    return {};
  }
}
