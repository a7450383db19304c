import type { Column } from '../../graph/table';
import { isNumeric } from '../../graph/value-type';
import type { CellCodec } from '../dialect';
import { checkInteger } from '../units';
import { ignoresCase, isBlob } from './sqlite-syntax';

export const sqliteCells: CellCodec = {
  fromPersistent({ type, metadata }, value) {
    // A json column has numeric affinity, so SQLite keeps the document '5' as a number.
    const jsonNumber = metadata.type === 'json' && /^-?\d/.test(value as string);
    return typeof value === 'boolean' || type.kind === 'float' || jsonNumber
      ? Number(value)
      : value;
  },

  fromUnits({ type }, units) {
    const number = Number(units);
    if (Number.isSafeInteger(number))
      return type.kind === 'exact' ? number / 10 ** type.scale : number;
    checkInteger(units, 64);
    return units.toString();
  },

  key({ key: { columns } }, values) {
    const parts = columns.map((column, index) => keyPart(column, values[index]));
    return parts.length === 1 ? parts[0] : JSON.stringify(parts);
  },
};

function keyPart(column: Column, value: unknown): string {
  if (isBlob(column))
    return Buffer.from(value as Uint8Array)
      .toString('hex')
      .toUpperCase();
  const text = String(value);
  if (isNumeric(column.type) && text.includes('.')) return String(Number(text));
  return ignoresCase(column) ? text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : text;
}
