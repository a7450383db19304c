import { type Backfills, type DueRange, OPEN_END, parseRange, rangeText } from '../backfills';
import type { KeyRange } from '../store';
import type { PostgresClient } from './postgres-client';
import { explainDenialAt } from './postgres-grants';
import type { Site } from './postgres-site';
import { WRITERS } from './postgres-writers';

export class PostgresBackfills implements Backfills {
  private readonly ranges: string;

  constructor(
    private readonly client: PostgresClient,
    private readonly site: Site,
  ) {
    this.ranges = `FROM ${site.journal} WHERE writer = ${WRITERS.range}`;
  }

  get mayWork(): boolean {
    return !this.site.isLimited && this.site.access !== 'confined';
  }

  async list(): Promise<DueRange[]> {
    const rows = await this.run(`SELECT DISTINCT topic, key ${this.ranges}`);
    return rows.map(([topic, key]) => ({ topic, range: parseRange(key) }));
  }

  async add(topics: readonly string[], ranges: readonly KeyRange[]): Promise<void> {
    await this.run(
      `INSERT INTO ${this.site.journal} (writer, topic, key)
      SELECT ${WRITERS.range}, topic, key FROM unnest($1::text[]) AS topic, unnest($2::text[]) AS key`,
      topics,
      ranges.map(rangeText),
    );
  }

  /** A bounded range comes first, so that the rest of the table is split only when a worker has nothing else. */
  async claim(topics: readonly string[], inputs: readonly string[]): Promise<KeyRange | undefined> {
    const ours = `${this.ranges} AND topic = ANY($1)`;
    const [claimed] = await this.run(
      `WITH chosen AS MATERIALIZED (SELECT key ${ours} AND NOT EXISTS (SELECT ${this.ranges} AND topic = ANY($2))
        ORDER BY key LIKE '%${OPEN_END}', noted_at LIMIT 1 FOR UPDATE SKIP LOCKED)
      ${this.deleteUnlocked(`${ours} AND key = (SELECT key FROM chosen)`)} RETURNING key`,
      topics,
      inputs,
    );
    return claimed && parseRange(claimed[0]);
  }

  async discard(topics: readonly string[]): Promise<void> {
    await this.run(this.deleteUnlocked(`${this.ranges} AND topic = ANY($1)`), topics);
  }

  async noteFilled(): Promise<void> {
    const unfilled = `FROM ${this.site.journal} WHERE writer = ${WRITERS.unfilled}`;
    await this.run(
      this.deleteUnlocked(`${unfilled} AND topic NOT IN (SELECT topic ${this.ranges})`),
    );
  }

  private deleteUnlocked(rows: string): string {
    return `DELETE FROM ${this.site.journal} WHERE ctid = ANY(ARRAY(SELECT ctid ${rows} FOR UPDATE SKIP LOCKED))`;
  }

  private run(sql: string, ...values: unknown[]): Promise<string[][]> {
    return this.client.texts<string[]>(sql, ...values).catch(explainDenialAt(this.site));
  }
}
