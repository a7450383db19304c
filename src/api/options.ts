import { inspect } from 'node:util';
import type { DataSourceOptions } from 'typeorm';
import { DefinitionError } from '../errors';
import type { Attachment } from '../writes/runtime';

/**
 * The options of {@link withComputed}.
 *
 * @example
 * withComputed(dataSource, { consistency: 'eventual', lockTimeout: 30_000 });
 */
export interface ComputedOptions {
  /**
   * `'immediate'`, the default, recomputes inside each writing transaction. Under `'eventual'`,
   * writers only note their changes, and `watch` or `flush` recomputes.
   */
  readonly consistency?: 'immediate' | 'eventual';
  /**
   * By default a migration computes the existing rows, and holds its locks until it has. Under
   * `'background'` it leaves them to `watch`, `flush` or `rebuild`, which use short transactions.
   */
  readonly backfill?: 'migration' | 'background';
  /**
   * How many milliseconds a query waits for a transaction that holds its connection and does
   * nothing. By default the SQLite data source's `timeout`, or else 5,000.
   */
  readonly lockTimeout?: number;
}

export function readOptions(
  { consistency = 'immediate', backfill = 'migration', lockTimeout, ...unknown }: ComputedOptions,
  dataSourceOptions: Partial<DataSourceOptions>,
): Pick<Attachment, 'eventual' | 'fillsInBackground' | 'lockTimeout'> {
  const refuse = (problem: string): never => {
    throw new DefinitionError(`withComputed(): ${problem}`);
  };
  const [stray] = Object.keys(unknown);
  if (stray)
    refuse(`there is no option '${stray}'. Use 'consistency', 'backfill' or 'lockTimeout'.`);
  if (consistency !== 'immediate' && consistency !== 'eventual') {
    refuse(`consistency is ${inspect(consistency)}. Use 'immediate' or 'eventual'.`);
  }
  if (backfill !== 'migration' && backfill !== 'background') {
    refuse(`backfill is ${inspect(backfill)}. Use 'migration' or 'background'.`);
  }
  if (lockTimeout !== undefined && !(lockTimeout > 0 && lockTimeout < 2 ** 31)) {
    refuse(`lockTimeout is ${inspect(lockTimeout)}. Give a positive number of milliseconds.`);
  }
  const byDefault = (dataSourceOptions as { timeout?: number }).timeout || 5000;
  return {
    eventual: consistency === 'eventual',
    fillsInBackground: backfill === 'background',
    lockTimeout: lockTimeout ?? byDefault,
  };
}
