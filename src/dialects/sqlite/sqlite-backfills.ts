/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { REFILL_TOPIC } from '../../graph/trigger-specs';
import {
  ALL_ROWS,
  type Backfill,
  type Backfills,
  type DueRange,
  parseRange,
  rangeText,
} from '../backfills';
import { JOURNAL } from '../journal';
import { quoteText } from '../sql/syntax';
import type { KeyRange } from '../store';
import type { Refill } from '../triggers';
import type { SqliteConnection } from './sqlite-connection';
import { IS_BACKFILL, STATES } from './sqlite-states';

const RANGES = `FROM ${JOURNAL} WHERE state = ${STATES.range}`;
const RANGES_OF = `${RANGES} AND topic IN (SELECT value FROM json_each(?))`;

/** A migration can't tell whether it has written a table that it rebuilds, so every such table is refilled. */
export function refillSql({ sets, changed }: Refill, journal = JOURNAL): string {
  const row = (state: number, topic: string, key: string): string =>
    `(${state}, ${quoteText(topic)}, ${quoteText(key)})`;
  const rows = [
    ...sets.map(({ table }) => row(STATES.pending, REFILL_TOPIC, table)),
    ...changed.flatMap((topic) => [
      row(STATES.range, topic, rangeText(ALL_ROWS)),
      row(STATES.unfilled, topic, ''),
    ]),
  ];
  return `INSERT INTO ${journal} (state, topic, key) VALUES ${rows.join(', ')} ON CONFLICT DO NOTHING`;
}

/** A worker holds the write lock, so no other can hold a range. */
export class SqliteBackfills implements Backfills {
  readonly mayWork = true;

  constructor(private readonly connection: SqliteConnection) {}

  summary(): Backfill[] {
    const sql = `SELECT topic, min(state) FROM ${JOURNAL} WHERE ${IS_BACKFILL} GROUP BY topic`;
    return this.connection
      .all<[string, number]>(sql)
      .map(([topic, state]) => [topic, state === STATES.unfilled]);
  }

  async list(): Promise<DueRange[]> {
    return this.connection
      .all<string[]>(`SELECT topic, key ${RANGES}`)
      .map(([topic, key]) => ({ topic, range: parseRange(key) }));
  }

  async add(topics: readonly string[], ranges: readonly KeyRange[]): Promise<void> {
    const sql = `INSERT INTO ${JOURNAL} (state, topic, key) VALUES (${STATES.range}, ?, ?) ON CONFLICT DO NOTHING`;
    for (const topic of topics)
      for (const range of ranges) this.connection.run(sql, topic, rangeText(range));
  }

  async claim(topics: readonly string[], inputs: readonly string[]): Promise<KeyRange | undefined> {
    const [ours, theirs] = [JSON.stringify(topics), JSON.stringify(inputs)];
    const [claimed] = this.connection.all<[string]>(
      `DELETE ${RANGES_OF} AND key = (SELECT min(key) ${RANGES_OF}) AND NOT EXISTS (SELECT 1 ${RANGES_OF}) RETURNING key`,
      ours,
      ours,
      theirs,
    );
    return claimed && parseRange(claimed[0]);
  }

  async discard(topics: readonly string[]): Promise<void> {
    this.connection.run(`DELETE ${RANGES_OF}`, JSON.stringify(topics));
  }

  async noteFilled(): Promise<void> {
    this.connection.run(
      `DELETE FROM ${JOURNAL} WHERE state = ${STATES.unfilled} AND topic NOT IN (SELECT topic ${RANGES})`,
    );
  }
}
