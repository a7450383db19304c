import type { ColumnOptions } from 'typeorm';
import { reportProblem, type Path } from '../reactive/members';
import { type Class, isObject } from '../reactive/values';
import { requireLegacyDecorators } from './legacy-decorators';

/** The class member that a decorator was put on, with checks for the decorator's options. */
export class DecoratedMember {
  readonly owner: Class;
  readonly isStatic: boolean;

  constructor(
    decorator: string,
    target: object,
    readonly name: string,
  ) {
    requireLegacyDecorators(decorator, name);
    this.isStatic = typeof target === 'function';
    this.owner = typeof target === 'function' ? target : target.constructor;
  }

  /** Unless `condition` holds, records `problem`, which is thrown when the class is first used. */
  require(condition: boolean, problem: string): void {
    if (!condition) reportProblem(this.owner, `${this.owner.name}.${this.name} ${problem}`);
  }

  requireKnown(options: object, known: readonly string[]): void {
    const unknown = Object.keys(options).find((key) => !known.includes(key));
    this.require(!unknown, `has no option "${unknown}". Its options are ${known.join(', ')}.`);
  }

  /** @param what The kind of field, as in 'a rollup'. */
  requireField(descriptor: PropertyDescriptor | undefined, what: string): void {
    this.require(
      !descriptor?.get && typeof descriptor?.value !== 'function',
      `is not a field. Declare ${what} as "readonly ${this.name}!: number".`,
    );
  }

  requireFindOptions({ where, order }: { where: unknown; order: unknown }): void {
    this.require(
      where === undefined || isObject(where),
      'has an invalid "where". Give find options, such as where: { posted: true }.',
    );
    this.require(
      order === undefined ||
        (isObject(order) && !Array.isArray(order) && Object.keys(order).length > 0),
      `has an invalid "order". Give find options, such as order: { placedAt: 'ASC' }.`,
    );
  }

  requireFlags(flags: Record<string, unknown>): void {
    for (const [name, value] of Object.entries(flags)) {
      this.require(
        value === undefined || typeof value === 'boolean',
        `has an invalid "${name}". Give true or false.`,
      );
    }
  }

  requireTtl(ttl: unknown): void {
    this.require(
      ttl === undefined || (typeof ttl === 'number' && ttl > 0),
      'has an invalid "ttl". Give a positive number of milliseconds.',
    );
  }

  requireColumn(store: ColumnOptions | undefined): void {
    this.require(!this.isStatic, 'is static, so it has no row to be stored in. Remove "static".');
    this.require(
      store?.type !== undefined,
      `needs a column type in "store", such as store: decimal(14, 2) or store: { type: 'integer' }.`,
    );
  }

  paths(dependsOn: unknown = []): Path[] {
    const isList = Array.isArray(dependsOn) && dependsOn.every((path) => typeof path === 'string');
    this.require(isList, `has an invalid "dependsOn". Give a list of paths, such as ['quantity'].`);
    return isList ? dependsOn.map((path) => path.split('.')) : [];
  }
}
