import assert from 'node:assert/strict';
import type { DataSource } from 'typeorm';
import { scalar } from '../../support/connection';
import type { Contender } from '../contenders/contender';
import type { Trial } from '../trial';

export interface Context extends Omit<Trial, 'contender'> {
  readonly contender: Contender;
  readonly dataSource: DataSource;
  /** A second connection without the contender, for preparing and checking. */
  readonly bare: DataSource;
}

/** Only `run` is timed. */
export interface Workload {
  /** How many operations one `run` does. One by default. */
  readonly operations?: number;
  beforeEach?(): Promise<void>;
  run(): unknown;
  /** Throws unless the runs did their work. */
  check(runs: number): unknown;
}

export type CreateWorkload = (context: Context) => Workload | Promise<Workload>;

/** Returns a check that the query's answer has grown by `step` for each run since now. */
export async function expectGrowth(
  bare: DataSource,
  sql: string,
  step: number,
): Promise<Workload['check']> {
  const read = async (): Promise<number> => Number(await scalar(bare, sql));
  const before = await read();
  return async (runs) => assert.equal((await read()) - before, runs * step, `Lost writes: ${sql}`);
}
