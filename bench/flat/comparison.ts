import type { DataSource } from 'typeorm';
import { quantile } from '../support/report';
import type { DatabaseName } from './place';

/** A database that is ready for one kind of work. */
export interface Subject {
  work(turn: number): Promise<unknown>;
  /** Throws unless the stored values are right. */
  check(): Promise<void>;
}

/** The same work in two settings. */
export interface Comparison {
  readonly name: string;
  readonly sides: readonly [base: string, other: string];
  /** The most that the second may cost, in multiples of the first. */
  readonly target: number;
  /** How many writes one `work` makes. */
  readonly writes?: number;
  /** Given where a turn takes long. */
  readonly turns?: number;
  open(database: DatabaseName, side: 0 | 1): Promise<Subject>;
}

/** Resolves to the median milliseconds of a write on each side. The sides take turns, and the first fifth warms up. */
export async function compare(
  comparison: Comparison,
  database: DatabaseName,
  mostTurns: number,
): Promise<number[]> {
  const { writes = 1, turns = mostTurns } = comparison;
  const subjects = [await comparison.open(database, 0), await comparison.open(database, 1)];
  const samples = subjects.map((): number[] => []);
  for (let turn = 0; turn < turns; turn++) {
    for (const [side, subject] of subjects.entries()) {
      const startedAt = performance.now();
      await subject.work(turn);
      if (turn >= turns / 5) samples[side].push((performance.now() - startedAt) / writes);
    }
  }
  for (const subject of subjects) await subject.check();
  return samples.map((each) => quantile(each, 0.5));
}

/** @param sql Selects the rows whose stored values differ from what it works out itself. */
export async function expectNone(dataSource: DataSource, sql: string): Promise<void> {
  const wrong = await dataSource.query<object[]>(`${sql} LIMIT 1`);
  if (wrong.length > 0) throw new Error(`A stored value is wrong: ${JSON.stringify(wrong[0])}`);
}
