// Entity files also run in browsers, so Node's modules are looked up at run time, never imported.

const util = (globalThis as { process?: NodeJS.Process }).process?.getBuiltinModule?.('node:util');

const hasTag = (value: unknown, tag: string): boolean =>
  Object.prototype.toString.call(value) === `[object ${tag}]`;

// `instanceof` would miss a value from another realm, such as a date that a driver makes under jest.
export const isDate = util?.types.isDate ?? ((value): value is Date => hasTag(value, 'Date'));

export const isPromise =
  util?.types.isPromise ?? ((value): value is Promise<unknown> => hasTag(value, 'Promise'));

export function isAsyncFunction(value: unknown): boolean {
  return hasTag(value, 'AsyncFunction') || hasTag(value, 'AsyncGeneratorFunction');
}

/** A short form of a value, for an error message. */
export function brief(value: unknown): string {
  if (!util) return typeof value === 'string' ? `'${value.slice(0, 80)}'` : String(value);
  const limits = { depth: 0, maxStringLength: 80, maxArrayLength: 5, breakLength: Infinity };
  return util.inspect(value, limits);
}
