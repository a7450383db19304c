import { DefinitionError } from '../errors';
import { assignTogether } from './objects/assignment';
import { classOf, shapeOf } from './objects/shape';
import type { Properties } from './values';

/**
 * Sets several fields of a `@Reactive` object, all or nothing. The rules run once every value is
 * in place, and the error lists each violation. Writable computed fields are set last, so that
 * their setters see the other new values. Returns the object.
 *
 * @example
 * assign(line, { quantity: 4, total: new Decimal(100) });
 */
export function assign<T extends object>(object: T, values: Partial<T>): T {
  const { name, members, reactiveBase } = shapeOf(classOf(object));
  if (!reactiveBase) {
    throw new DefinitionError(
      `assign() can't check or undo changes to ${name}. Put @Reactive() on the class.`,
    );
  }
  // Parsed JSON can carry a key that would replace the prototype.
  const keys = Object.keys(values).filter((key) => key !== '__proto__');
  keys.sort((a, b) => Number(members.has(a)) - Number(members.has(b)));
  assignTogether(() => {
    for (const key of keys) (object as Properties)[key] = (values as Properties)[key];
  });
  return object;
}
