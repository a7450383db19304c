// The only code that replaces a method of TypeORM. `manifest.ts` lists the methods.
import type { DataSource, Driver, EntityManager, QueryRunner } from 'typeorm';
import { DefinitionError } from '../errors';
import { INSTANCE_PATCHES, PROCESS_PATCHES } from './manifest';
import type { ColumnMetadata, RelationMetadata } from './metadata-types';

type ProcessKey = keyof typeof PROCESS_PATCHES;
type InstanceKey = keyof typeof INSTANCE_PATCHES;

/** The type of the object that each instance key starts with. */
interface Holders {
  DataSource: DataSource;
  Driver: Driver;
  QueryRunner: QueryRunner;
  EntityManager: EntityManager;
  SchemaBuilder: ReturnType<Driver['createSchemaBuilder']>;
  RelationLoader: DataSource['relationLoader'];
  PropertyMetadata: ColumnMetadata | RelationMetadata;
}

type HolderOf<Key> = Key extends `${infer Name extends keyof Holders}.${string}`
  ? Holders[Name]
  : never;

/** The method's public signature. Non-public methods and the manager's overloads get a loose one. */
type MethodOf<Key> = Key extends `${Exclude<keyof Holders, 'EntityManager'>}.${infer Name}`
  ? HolderOf<Key> extends Record<Name, (...args: infer Args) => infer Result>
    ? (this: HolderOf<Key>, ...args: Args) => Result
    : LooseMethod<HolderOf<Key>>
  : LooseMethod<EntityManager>;
type LooseMethod<Self> = (this: Self, ...args: unknown[]) => Promise<unknown>;

/** Runs in place of a method. `stock` calls TypeORM's own method with the same `this` and `args`. */
type Wrapper = (self: never, args: never, stock: () => never) => unknown;
type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Runs one synchronous step of TypeORM, and returns its result. */
export type Around = <T>(step: () => T) => T;

const methodNames = new Map(
  Object.keys({ ...PROCESS_PATCHES, ...INSTANCE_PATCHES }).map((key) => [key, key.split('.')[1]]),
);
const definedKeys = new Set<ProcessKey>();

/**
 * Replaces a method on an object that belongs to one data source. `wrap` is called once with the
 * object's current method, which is not bound, and returns the replacement.
 *
 * @example
 * patchInstance(runner, 'QueryRunner.release', (stock) => async () => {
 *   await rollBack();
 *   return stock.call(runner);
 * });
 */
export function patchInstance<Key extends InstanceKey>(
  object: HolderOf<Key>,
  key: Key,
  wrap: (stock: MethodOf<Key>) => MethodOf<Key>,
): void {
  replace(object, key, wrap as unknown as (stock: Method) => Method);
}

/**
 * Defines patches for the whole process. TypeORM is left untouched until the returned function is
 * called, and calling it again does nothing.
 */
export function defineProcessPatches(wrappers: Partial<Record<ProcessKey, Wrapper>>): () => void {
  const pending = Object.entries(wrappers) as [ProcessKey, Wrapper][];
  for (const [key] of pending) {
    if (definedKeys.has(key)) throw new Error(`${key} has a patch already. Extend that one.`);
    definedKeys.add(key);
  }
  return () => {
    while (pending.length > 0) {
      const [key, wrapper] = pending[0];
      replace(PROCESS_PATCHES[key].holder, key, (stock) => {
        return function (...args) {
          return wrapper(this as never, args as never, () => stock.apply(this, args) as never);
        };
      });
      pending.shift();
    }
  };
}

function replace(holder: object, key: string, wrap: (stock: Method) => Method): void {
  const methods = holder as Record<string, Method | undefined>;
  const name = methodNames.get(key)!;
  const stock = methods[name];
  if (typeof stock !== 'function') {
    throw new DefinitionError(
      `This version of TypeORM has no ${key}, which typeorm-computed needs. Install a version within its peer dependency range.`,
    );
  }
  methods[name] = wrap(stock);
}
