const MAX_ITEMS = 20;
const MAX_CHARACTERS = 500;

/**
 * A statement's parameters, short enough for one line of a log. One of them may be a list of 10,000
 * keys, or the JSON of as many rows. The time that this takes doesn't grow with their size.
 */
export function loggedParameters(parameters: readonly unknown[]): unknown[] | undefined {
  return parameters.length > 0 ? parameters.map(abridged) : undefined;
}

function abridged(value: unknown): unknown {
  if (typeof value === 'string') {
    const excess = value.length - MAX_CHARACTERS;
    return excess > 0 ? `${value.slice(0, MAX_CHARACTERS)}… ${excess} more characters` : value;
  }
  // Loggers pass parameters to JSON.stringify, which throws on a bigint.
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (ArrayBuffer.isView(value)) return `${value.byteLength} bytes`;
  if (Array.isArray(value)) {
    const excess = value.length - MAX_ITEMS;
    if (excess <= 0) return value.map(abridged);
    return [...value.slice(0, MAX_ITEMS).map(abridged), `… ${excess} more items`];
  }
  const named: Record<string, unknown> = { ...value };
  for (const name in named) named[name] = abridged(named[name]);
  return named;
}
