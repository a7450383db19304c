// On the user's classes we use only `@Transform`, because it adds to the user's own decorators. `@Exclude`, `@Expose` or
// `@Type` would replace them.
import type * as ClassTransformer from 'class-transformer';
import { Decimal, isDecimal } from '../decimal';
import { isStored, type Member } from '../members';
import { offerCopiedValue } from '../stored/copied-values';
import type { Class, Properties } from '../values';
import type { Shape } from './shape';

type Library = typeof ClassTransformer;

interface Storage {
  findTransformMetadatas(target: Class, property: string, type: number): unknown[];
}

let hasDescribedDecimal = false;
let library: Library | null | undefined;

/**
 * If class-transformer is installed, tells it to serialise decimals as text, not as their digits
 * and exponent, and what to do with read-only fields when it builds an instance.
 */
export function describeToClassTransformer(shape: Shape): void {
  const decimals = [...shape.mappings.keys()].filter((name) => shape.property(name).decimal);
  const computed = [...shape.members.values()].filter(({ name, json, setter }) => {
    const { member } = shape.property(name);
    return member && (isStored(member) || (json && !setter));
  });
  if (decimals.length + computed.length === 0) return;
  const { Transform } = loadLibrary() ?? {};
  if (!Transform) return;

  const prototype = shape.target.prototype as object;
  for (const name of decimals) Transform(decimalToText, { toPlainOnly: true })(prototype, name);
  for (const member of computed) {
    const { name, setter } = member;
    const keepOut = ({ value, obj }: { value: unknown; obj: Properties }): unknown => {
      if (isStored(member))
        offerCopiedValue(isCopy(obj, shape, member) ? obj : undefined, name, value);
      return setter && value;
    };
    Transform(keepOut, { toClassOnly: true })(prototype, name);
  }
}

/**
 * Under `excludeExtraneousValues`, class-transformer copies only exposed properties, in nested objects
 * too. A copied `Decimal` would then have no digits, and read as NaN.
 */
export function describeDecimal(): void {
  if (hasDescribedDecimal) return;
  hasDescribedDecimal = true;
  for (const part of ['s', 'e', 'd']) loadLibrary()?.Expose()(Decimal, part);
}

/**
 * Serialises the decimals of an entity without `@Reactive` as text too. Here our transform would run
 * before the user's own, which expects a `Decimal`, so a property that has one is left alone.
 */
export function describePlainDecimals(shape: Shape): void {
  const { target, mappings } = shape;
  for (const name of mappings.keys()) {
    if (!shape.isDecimal(name)) continue;
    const { Transform, TransformationType } = loadLibrary() ?? {};
    if (!Transform || !TransformationType) return;
    const found = loadStorage()?.findTransformMetadatas(
      target,
      name,
      TransformationType.CLASS_TO_PLAIN,
    );
    if (found?.length === 0)
      Transform(decimalToText, { toPlainOnly: true })(target.prototype as object, name);
  }
}

/**
 * Whether `source` stands for an existing row, so that its stored values are worth keeping. A request
 * for a new row has no primary key, and one that sets a writable field leaves out that field's inputs.
 */
function isCopy(source: Properties, shape: Shape, { setter, dependsOn }: Member): boolean {
  if (source instanceof shape.target) return true;
  const givesAll = (names: string[]): boolean =>
    names.length > 0 && names.every((name) => source[name] !== undefined);
  const ownInputs = dependsOn.filter((path) => path.length === 1).flat();
  return givesAll(shape.primaryColumns) && (!setter || givesAll(ownInputs));
}

function decimalToText({ value }: { value: unknown }): unknown {
  return isDecimal(value) ? value.toJSON() : value;
}

/* eslint-disable @typescript-eslint/no-require-imports -- an optional package */
function loadLibrary(): Library | null {
  try {
    return library === undefined ? (library = require('class-transformer') as Library) : library;
  } catch {
    return (library = null);
  }
}

function loadStorage(): Storage | undefined {
  try {
    const exported = require('class-transformer/cjs/storage') as Record<string, Storage>;
    return exported.defaultMetadataStorage;
  } catch {
    return undefined;
  }
}
