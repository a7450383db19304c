import type { ValidationError } from 'class-validator';

/**
 * The base of every error that this library throws.
 *
 * @example
 * if (error instanceof ComputedError) console.error(error.name, error.message);
 */
export class ComputedError extends Error {
  override name = 'ComputedError';
}

/**
 * A declaration is wrong. Thrown at `initialize()`, or where the mistake first shows.
 *
 * @example
 * await expect(dataSource.initialize()).rejects.toThrow(DefinitionError);
 */
export class DefinitionError extends ComputedError {
  override name = 'DefinitionError';
}

/**
 * The database's triggers or journal don't match the entities. The message says what to run.
 *
 * @example
 * if (error instanceof SchemaError) await dataSource.runMigrations();
 */
export class SchemaError extends DefinitionError {
  override name = 'SchemaError';
}

/**
 * A value broke a class-validator rule or doesn't fit its `decimal` column. Nothing was changed.
 *
 * @example
 * if (error instanceof ValidationFailedError) response.status(400).json(error.errors);
 */
export class ValidationFailedError extends ComputedError {
  override name = 'ValidationFailedError';
  /** The first rejected property. */
  readonly field: string;
  /** The value that `field` was given. */
  readonly value: unknown;

  constructor(
    message: string,
    /** class-validator's errors, one for each rejected property. */
    readonly errors: ValidationError[],
  ) {
    super(message);
    this.field = errors[0].property;
    this.value = errors[0].value;
  }
}

/**
 * Something was assigned to a computed field that has no setter.
 *
 * @example
 * expect(() => Object.assign(account, { result: 5 })).toThrow(ReadOnlyFieldError);
 */
export class ReadOnlyFieldError extends ComputedError {
  override name = 'ReadOnlyFieldError';
}

/**
 * A value depends on itself: getters in memory, or rows in the database.
 *
 * @example
 * if (error instanceof CycleError) console.error(error.chain.join(' → '));
 */
export class CycleError extends ComputedError {
  override name = 'CycleError';

  constructor(
    message: string,
    /** The members of the loop, in order, with the first repeated at the end. */
    readonly chain: readonly string[],
  ) {
    super(message);
  }
}

/**
 * A stored field couldn't be computed: its getter threw, or the result doesn't fit its column.
 *
 * @example
 * if (error instanceof ComputeError) console.error(error.cause);
 */
export class ComputeError extends ComputedError {
  override name = 'ComputeError';
}

/**
 * A transaction can't go on: it waited too long for the connection, or an earlier failure ended it.
 *
 * @example
 * if (error instanceof TransactionError) console.error(error.message, error.cause);
 */
export class TransactionError extends ComputedError {
  override name = 'TransactionError';
}
