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
   * How many milliseconds a query waits for a transaction that holds its connection and does
   * nothing. By default the SQLite data source's `timeout`, or else 5,000.
   */
  readonly lockTimeout?: number;
}

export function readOptions(
  { consistency = 'immediate', lockTimeout, ...unknown }: ComputedOptions,
  dataSourceOptions: Partial<DataSourceOptions>,
): Pick<Attachment, 'eventual' | 'lockTimeout'> {
  const refuse = (problem: string): never => {
    throw new DefinitionError(`withComputed(): ${problem}`);
  };
  const [stray] = Object.keys(unknown);
  if (stray) refuse(`there is no option '${stray}'. Use 'consistency' or 'lockTimeout'.`);
  if (consistency !== 'immediate' && consistency !== 'eventual') {
    refuse(`consistency is ${inspect(consistency)}. Use 'immediate' or 'eventual'.`);
  }
  if (lockTimeout !== undefined && !(lockTimeout > 0 && lockTimeout < 2 ** 31)) {
    refuse(`lockTimeout is ${inspect(lockTimeout)}. Give a positive number of milliseconds.`);
  }
  const byDefault = (dataSourceOptions as { timeout?: number }).timeout || 5000;
  return { eventual: consistency === 'eventual', lockTimeout: lockTimeout ?? byDefault };
}
