import { inspect } from 'node:util';
import { Decimal } from 'typeorm-computed';
import { today, tomorrow } from './clock';
import type { GetterField, Input } from './schema';
import { toProperty } from './values';

export type Loaded = Record<string, unknown>;

/** The body of a stored getter. The entity and the oracle both call it. */
export function evaluate({ formula, kind, inputs, choices }: GetterField, entity: Loaded): unknown {
  const values = inputs.map((input) => read(entity, input));
  if (formula === 'copy') return values[0][0];
  // The text shows each input's type as well as its value, but not the order of related rows.
  if (formula === 'describe') return values.map((each) => each.map(show).sort().join()).join(' | ');

  const total = Decimal.sum(0, ...values.flat().map((value) => String(value ?? 0)));
  const whole = total.floor().toNumber();
  // It grows each day, up to a limit that follows from the inputs.
  if (formula === 'age') return Math.min(today(), Math.abs(whole) % 7);
  if (formula === 'isOdd') return whole % 2 !== 0;
  if (formula === 'choose') return toProperty(kind, choices![Math.abs(whole) % 8] ?? null);
  if (kind === 'decimal') return total;
  return kind === 'integer' ? whole : total.toNumber();
}

/** The `changesAt` of the formula 'age'. */
export function nextBirthday(field: GetterField, entity: Loaded): number | null {
  const total = evaluate({ ...field, formula: 'total' }, entity) as number;
  return today() < Math.abs(total) % 7 ? tomorrow() : null;
}

function read(entity: Loaded, { path, name }: Input): unknown[] {
  let reached = [entity];
  for (const relation of path) {
    reached = reached.flatMap((each) => (each[relation] ?? []) as Loaded[]);
  }
  return reached.map((each) => each[name]);
}

function show(value: unknown): string {
  if (Decimal.isDecimal(value)) return `Decimal(${value.toFixed()})`;
  return typeof value === 'string' ? `<${value}>` : inspect(value);
}
