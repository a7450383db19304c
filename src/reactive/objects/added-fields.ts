/** Its constructor returns the given object as `this`, so a subclass adds its fields to that object. */
export class ReturnsArgument {
  constructor(object: object) {
    return object;
  }
}

/**
 * Returns a function that does what `definePlain` does, for one name. It is several times faster,
 * because V8 optimises the definition of a class field, but not `Object.defineProperty`.
 */
export function plainDefinerOf(name: string): (object: object, value: unknown) => void {
  let pending: unknown;
  class Field extends ReturnsArgument {
    [name] = pending;
  }
  return (object, value) => {
    pending = value;
    new Field(object);
    pending = undefined;
  };
}
