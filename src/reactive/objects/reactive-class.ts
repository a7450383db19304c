import { declareReactive, membersOf, reactiveBaseOf, type Validate } from '../members';
import { type Class, type Properties, lineageOf } from '../values';
import { construction, createBare } from './construction';
import { readsDescriptors, replaceStandIns, withStandIns } from './copy-constructors';
import { addJsonForm, showValues } from './inspect-and-json';
import { inheritGraphqlFields } from './graphql';
import { trackAccessors } from './hand-written-accessors';
import { install } from './install';
import { trackLateFields } from './late-fields';
import { redirectOriginal, repeatOwnProperties } from './original-class';
import { shapeOf } from './shape';
import { trackStaticFields } from './static-fields';

/**
 * Creates the subclass that replaces a `@Reactive` class. Class fields hide any accessor on the
 * prototype, so they can only be tracked by code that runs after the original constructor.
 */
export function createReactiveClass(original: Class, validate?: Validate): Class {
  const prototype = original.prototype as object;
  if (!reactiveBaseOf(original)) {
    trackLateFields(prototype);
    showValues(prototype);
  }

  const needsStandIns = readsDescriptors(original);
  const parent = redirectOriginal(original, () => reactive);
  const reactive: Class = class extends (parent as new (...args: unknown[]) => Properties) {
    constructor(...args: unknown[]) {
      const given = needsStandIns ? withStandIns(args) : args;
      construction.count++;
      construction.depth++;
      try {
        super(...given);
      } finally {
        construction.depth--;
      }
      if (needsStandIns) replaceStandIns(this, given, args);
      if (new.target === construction.bareClass) return;
      const shape = shapeOf(new.target);
      if (shape.reactiveBase === reactive) install(this, shape, args);
    }
  };
  Object.defineProperty(reactive, 'name', { value: original.name });
  declareReactive(reactive, original, validate);
  inheritGraphqlFields(original, parent);

  const members = membersOf(original).filter((member) => !member.isStatic);
  trackAccessors(reactive, new Set(members.map((member) => member.name)));
  repeatOwnProperties(original, reactive);
  trackStaticFields(original, reactive);
  if (members.some((member) => member.json)) addJsonForm(reactive.prototype as object);
  return reactive;
}

/**
 * Returns the fields of a bare instance, if constructing one does nothing but set fields to
 * primitive values. The caller can then put those on a prototype and use `Object.create`, which is
 * several times faster than the constructor.
 */
export function constantFieldsOf(Class: new () => object): [string, unknown][] | undefined {
  const isPlain = (link: Class): boolean =>
    reactiveBaseOf(link) === link ||
    /^class\b(?![^]*(#|\bconstructor\b))/.test(Function.prototype.toString.call(link));
  if (!lineageOf(Class).every(isPlain)) return undefined;
  const instance = createBare(Class);
  const fields = Object.entries(instance);
  const isConstant = ([, value]: [string, unknown]): boolean => Object(value) !== value;
  const isAll = Reflect.ownKeys(instance).length === fields.length;
  return isAll && fields.every(isConstant) ? fields : undefined;
}
