import type * as ClassTransformer from 'class-transformer';
import { isDecimal } from '../decimal-transformer';
import type { Shape } from './shape';

let library: typeof ClassTransformer | null | undefined;

/** Where class-transformer is installed, gives it the same view of a class as JSON has. */
export function describeToClassTransformer(shape: Shape): void {
  const decimals = [...shape.mappings.keys()].filter((name) => shape.field(name).decimal);
  const members = [...shape.members.values()].filter(
    ({ name, json }) => json || shape.isStored(name),
  );
  if (decimals.length + members.length === 0) return;
  if (library === undefined) library = loadLibrary();
  if (library === null) return;

  const { Exclude, Expose, Transform } = library;
  const prototype = shape.target.prototype as object;
  for (const name of decimals) Transform(decimalToText, { toPlainOnly: true })(prototype, name);
  for (const { name, json, setter } of members) {
    if (json) Expose({ toPlainOnly: true })(prototype, name);
    // It skips what the prototype has only a getter for, and heeds the user's own @Exclude.
    if (!setter && json) Exclude({ toClassOnly: true })(prototype, name);
  }
}

function decimalToText({ value }: { value: unknown }): unknown {
  return isDecimal(value) ? value.toJSON() : value;
}

function loadLibrary(): typeof ClassTransformer | null {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional package
    return require('class-transformer') as typeof ClassTransformer;
  } catch {
    return null;
  }
}
