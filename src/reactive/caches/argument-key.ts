import { isDecimal } from '../decimal';
import { isDate } from '../platform';
import { isObject, isPlainObject } from '../values';

const identities = new WeakMap<object, number>();
const symbols = new Map<symbol, number>();
let lastIdentity = 0;

/**
 * Turns a list of arguments into a map key. Primitives, dates, decimals, arrays and plain objects
 * are compared by their contents, and everything else by identity.
 */
export function argumentKey(args: readonly unknown[]): unknown {
  const [first] = args;
  if (args.length === 1 && typeof first === 'number') return first;
  return args.map((arg) => encode(arg, [])).join();
}

function encode(value: unknown, parents: readonly object[]): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'symbol') return identify(symbols, value);
  if (typeof value === 'function') return identify(identities, value);
  if (!isObject(value)) return String(value);
  if (isDate(value)) return `date(${value.getTime()})`;
  if (isDecimal(value)) return `decimal(${value.toString()})`;
  if (parents.includes(value)) return `parent(${parents.indexOf(value)})`;

  const inner = (item: unknown): string => encode(item, [...parents, value]);
  if (Array.isArray(value)) return `[${value.map(inner).join()}]`;
  if (!isPlainObject(value)) return identify(identities, value);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${inner(value[key])}`).join()}}`;
}

function identify<K>(
  known: { get(key: K): number | undefined; set(key: K, identity: number): unknown },
  key: K,
): string {
  if (known.get(key) === undefined) known.set(key, ++lastIdentity);
  return `#${known.get(key)}`;
}
