// All instances share their accessors, so a copy made from an object's property descriptors has
// accessors but no values. What it does get is one hidden data property, which names the object and
// its version at that moment. Each change ends a version, which keeps the values from before it.

export interface Version {
  readonly object: object;
  /** The object's slots as they were when this version ended. */
  slots: readonly unknown[] | undefined;
}

const VERSION = Symbol('typeorm-computed');

/** The property holds a function, because no deep copy or diff looks inside one. */
type Versioned = { [VERSION]?: () => Version };

export function startVersions(object: object): void {
  const value = newVersion(object);
  Object.defineProperty(object, VERSION, { value, writable: true, configurable: true });
}

function newVersion(object: object): () => Version {
  let version: Version | undefined;
  return () => (version ??= { object, slots: undefined });
}

/** The current version of a tracked object, or the version that a copy was made from. */
export function versionOf(object: object): Version | undefined {
  return (object as Versioned)[VERSION]?.();
}

/** Call it before a slot changes. Only copies refer to a version that has ended. */
export function endVersion(object: object, slots: readonly unknown[]): void {
  const version = versionOf(object);
  if (!version) return;
  try {
    (object as Versioned)[VERSION] = newVersion(object);
    version.slots = slots.slice();
  } catch {
    // The object is frozen, so its version can't end. Asking `Object.isFrozen` costs more than the write.
  }
}
