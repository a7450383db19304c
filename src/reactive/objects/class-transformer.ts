import type * as ClassTransformer from 'class-transformer';
import { isDecimal } from '../decimal-transformer';
import type { Shape } from './shape';

let library: typeof ClassTransformer | null | undefined;

/**
 * If class-transformer is installed, tells it to serialise decimals as text, not as their digits
 * and exponent, and to skip read-only fields when it builds an instance. We use only `@Transform`,
 * because it adds to the user's own decorators. `@Exclude` or `@Expose` would replace them.
 */
export function describeToClassTransformer(shape: Shape): void {
  const decimals = [...shape.mappings.keys()].filter((name) => shape.property(name).decimal);
  const readOnly = [...shape.members.values()].filter(
    ({ name, json, setter }) => !setter && (json || shape.isStored(name)),
  );
  if (decimals.length + readOnly.length === 0) return;
  if (library === undefined) library = loadLibrary();
  if (library === null) return;

  const { Transform } = library;
  const prototype = shape.target.prototype as object;
  for (const name of decimals) Transform(decimalToText, { toPlainOnly: true })(prototype, name);
  for (const { name } of readOnly)
    Transform(() => undefined, { toClassOnly: true })(prototype, name);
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
