import type { Fixture } from '../shapes/fixture';
import type { Place } from '../support/databases';

export const JOURNAL = 'typeorm_computed_v2_journal';

/** SQL for a table `numbers` with the column `i`, from 1 to `count`, before a statement that reads it. */
export const numbers = (count: number) =>
  `WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < ${count})`;

const kindOfRow = ({ options }: Place) => (options.type === 'postgres' ? '-writer' : 'state');

/** Writes behind the library's back. A value that still ignores the write after the next one hasn't read that row. */
export async function unseen({ place }: Fixture, sql: string): Promise<void> {
  await place.bare(sql);
  await place.bare(`DELETE FROM ${JOURNAL} WHERE ${kindOfRow(place)} = 0`);
}

/** The topic and key of each note in the journal. */
export async function notesIn(place: Place): Promise<string[]> {
  const rows = await place.bare(
    `SELECT topic, key FROM ${JOURNAL} WHERE ${kindOfRow(place)} > 1 ORDER BY 1, 2`,
  );
  return rows.map(({ topic, key }) => `${topic} ${key}`);
}
