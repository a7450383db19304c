import type { EntityMetadata } from 'typeorm';
import { DefinitionError } from '../errors';

/**
 * Replaces a method on the prototype of one of TypeORM's classes, for a step that has no event.
 * These classes are created deep inside TypeORM, so a single data source's can't be reached.
 * Every wrapper must therefore leave alone the entities that have no hooks.
 */
export function wrapMethod<Self, Args extends unknown[], Result>(
  holder: object,
  name: string,
  wrapper: (self: Self, args: Args, stock: () => Result) => Result,
): void {
  const stock: unknown = Reflect.get(holder, name);
  if (typeof stock !== 'function') {
    throw new DefinitionError(
      `This version of TypeORM has no ${holder.constructor.name}.${name}, which typeorm-computed needs. Install a version within its peer dependency range.`,
    );
  }
  Reflect.set(holder, name, function (this: Self, ...args: Args): Result {
    return wrapper(this, args, () => stock.apply(this, args) as Result);
  });
}

/** Hooks by entity. TypeORM is only touched once the first entity gets some. */
export class HookRegistry<Hooks> {
  private readonly hooks = new WeakMap<EntityMetadata, Hooks>();
  private isInstalled = false;

  constructor(private readonly install: () => void) {}

  add(metadata: EntityMetadata, hooks: Hooks): void {
    if (!this.isInstalled) this.install();
    this.isInstalled = true;
    this.hooks.set(metadata, hooks);
  }

  of(metadata: EntityMetadata | undefined): Hooks | undefined {
    return metadata && this.hooks.get(metadata);
  }
}

/** Runs one synchronous step of TypeORM's. */
export type Around = <T>(step: () => T) => T;
