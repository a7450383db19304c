// All instances share their accessors, so a copy made from an object's property descriptors has
// accessors but no values. What it does get is one hidden data property, which names the object and
// its version at that moment. Each change ends a version and notes there what it overwrote.

export interface Version {
  readonly object: object;
  /** The change that ended this version. */
  end?: { readonly slot: number; readonly previous: unknown; readonly next: Version };
}

const VERSION = Symbol('typeorm-computed');

/** The property holds a function, because no deep copy or diff looks inside one. */
type Versioned = { [VERSION]?: () => Version };

export function startVersions(object: object): void {
  let version: Version | undefined;
  Object.defineProperty(object, VERSION, {
    value: () => (version ??= { object }),
    writable: true,
    configurable: true,
  });
}

/** The current version of a tracked object, or the version that a copy was made from. */
export function versionOf(object: object): Version | undefined {
  return (object as Versioned)[VERSION]?.();
}

/** Only copies refer to a version that has ended, so without one it is garbage at once. */
export function endVersion(object: object, slot: number, previous: unknown): void {
  const version = versionOf(object);
  if (!version || Object.isFrozen(object)) return;
  const next: Version = { object };
  (object as Versioned)[VERSION] = () => next;
  version.end = { slot, previous, next };
}
