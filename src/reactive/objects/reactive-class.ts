import { declareReactive, membersOf, reactiveBaseOf } from '../members';
import { type Class, type Properties, lineageOf } from '../values';
import { addJsonForm, showValues } from './inspect-and-json';
import { trackAccessors } from './hand-written-accessors';
import { install } from './install';
import { trackLateFields } from './late-fields';
import { shapeOf } from './shape';
import { trackStaticFields } from './static-fields';

let bareClass: Class | undefined;

/**
 * The subclass that replaces a `@Reactive` class. Only code that runs after the constructor can
 * track class fields, since they hide any accessor on the prototype.
 */
export function createReactiveClass(original: Class): Class {
  const prototype = original.prototype as object;
  if (!reactiveBaseOf(original)) {
    trackLateFields(prototype);
    showValues(prototype);
  }

  const reactive = class extends (original as new (...args: unknown[]) => Properties) {
    constructor(...args: unknown[]) {
      super(...args);
      if (new.target === bareClass) return;
      const shape = shapeOf(new.target);
      if (shape.reactiveBase === reactive) install(this, shape, args);
    }
  };
  Object.defineProperty(reactive, 'name', { value: original.name });
  declareReactive(reactive);

  const members = membersOf(original).filter((member) => !member.isStatic);
  trackAccessors(reactive, new Set(members.map((member) => member.name)));
  trackStaticFields(original, reactive);
  if (members.some((member) => member.json)) addJsonForm(reactive.prototype);
  return reactive;
}

/** An instance with no tracking, checks or caches: its members simply run the user's code. */
export function createBare<T>(Class: new () => T): T {
  const outer = bareClass;
  bareClass = Class;
  try {
    return new Class();
  } finally {
    bareClass = outer;
  }
}

/**
 * The fields of a bare instance, if they are constants and all that its construction comes to.
 * Then a prototype can stand in for the constructor, which is several times faster.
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
