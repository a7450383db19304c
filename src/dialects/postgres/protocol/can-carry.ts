import { types } from 'node:util';

/** Other statements may answer with something else than rows and a completion, as COPY does. */
const ORDINARY = /^\s*(?:\/\*[^*]*\*\/\s*)?(?:select|with|insert|update|delete)\s/i;
/** `pg` sends a text without values by the simple protocol, which allows a script, and words its error about a `$1` otherwise. */
const NEEDS_SIMPLE_PROTOCOL = /\$|;\s*\S/;

/**
 * Whether the application's statement would have the same outcome with ours in its round trip.
 *
 * @param isBinary The client asks for binary results, but gets those only for a statement with values.
 */
export function canCarry(text: string, values: unknown, isBinary: boolean): boolean {
  if (!ORDINARY.test(text) || !Array.isArray((values ??= []))) return false;
  const given = values as unknown[];
  return given.length > 0 ? given.every(isPlain) : !isBinary && !NEEDS_SIMPLE_PROTOCOL.test(text);
}

/** `pg` may throw halfway through the round trip as it converts another value, such as an object with a circle. */
function isPlain(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function';
  if (Array.isArray(value)) return value.every((item) => !Array.isArray(item) && isPlain(item));
  return ArrayBuffer.isView(value) || types.isDate(value);
}
