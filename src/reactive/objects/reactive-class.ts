import { declareReactive, membersOf, reactiveBaseOf } from '../members';
import type { Class, Properties } from '../values';
import { addJsonForm, showValues } from './appearance';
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
