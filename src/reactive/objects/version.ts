// All instances share their accessors, so a copy made from an object's property descriptors has
// accessors but no values. What it does get is one hidden data property, which names the object and
// its version at that moment. Each change ends a version, which keeps the values from before it.

const VERSION = Symbol('typeorm-computed');

type Versioned = { [VERSION]?: object };

/** Its fields are private, so that no deep copy, diff or freeze follows them. */
export class Version {
  readonly #object: object;
  #slots: readonly unknown[] | undefined;

  private constructor(object: object) {
    this.#object = object;
  }

  get object(): object {
    return this.#object;
  }

  /** The object's slots as they were when this version ended. */
  get slots(): readonly unknown[] | undefined {
    return this.#slots;
  }

  static start(object: object): void {
    const value = new Version(object);
    Object.defineProperty(object, VERSION, { value, writable: true, configurable: true });
  }

  /** The current version of a tracked object, or the version that a copy was made from. */
  static of(object: object): Version | undefined {
    const version = (object as Versioned)[VERSION];
    return version && #object in version ? version : undefined;
  }

  /** Call it before a slot changes. Only copies refer to a version that has ended. */
  static end(object: object, slots: readonly unknown[]): void {
    const version = Version.of(object);
    if (!version) return;
    try {
      (object as Versioned)[VERSION] = new Version(object);
      version.#slots = slots.slice();
    } catch {
      // The object is frozen, so its version can't end. Asking `Object.isFrozen` costs more than the write.
    }
  }
}
