import type { Database, Statement } from 'better-sqlite3';
import type { EntityManager } from 'typeorm';

export type Line = [id: number, quantity: number, price: number, amount: number];

/** The quickest way that we found to move lines between a database and JavaScript. */
export interface LineBatches {
  /** The lines that follow `id`, in order. Empty at the end of the table. */
  readAfter(id: number): Line[] | Promise<Line[]>;
  writeAmounts(lines: readonly Line[]): unknown;
}

const selectAfter = (id: string, limit: number): string =>
  `SELECT id, quantity, price, amount FROM line WHERE id > ${id} ORDER BY id LIMIT ${limit}`;

/**
 * Parsing one JSON text takes about half as long as having better-sqlite3 build the rows, and one
 * list of VALUES about half as long as a prepared UPDATE for each row.
 */
export function sqliteLineBatches({ dataSource }: EntityManager): LineBatches {
  const database = (dataSource.driver as unknown as { databaseConnection: Database })
    .databaseConnection;
  const select = database
    .prepare<[number], string>(
      `SELECT json_group_array(json_array(id, quantity, price, amount))
      FROM (${selectAfter('?', 2000)})`,
    )
    .pluck();
  const updates = new Map<number, Statement<number[]>>();
  return {
    readAfter: (id) => JSON.parse(select.get(id)!),
    writeAmounts(lines) {
      const { length } = lines;
      if (!updates.has(length)) {
        const values = `VALUES ${Array(length).fill('(?, ?)')}`;
        const sql = `UPDATE line SET amount = column2 FROM (${values}) WHERE id = column1`;
        updates.set(length, database.prepare<number[]>(sql));
      }
      const parameters: number[] = [];
      for (const [id, , , amount] of lines) parameters.push(id, amount);
      updates.get(length)!.run(...parameters);
    },
  };
}

export function postgresLineBatches(manager: EntityManager): LineBatches {
  // Without the range, the planner would scan the whole table for each batch.
  const update = `UPDATE line SET amount = fresh.amount
    FROM unnest($1::integer[], $2::integer[]) AS fresh (id, amount)
    WHERE line.id = fresh.id AND line.id BETWEEN $3 AND $4`;
  const select = `SELECT json_agg(ARRAY[id, quantity, price, amount]) AS lines
    FROM (${selectAfter('$1', 10_000)}) AS batch`;
  return {
    readAfter: async (id) => (await manager.query(select, [id]))[0].lines ?? [],
    writeAmounts(lines) {
      const ids = lines.map(([id]) => id);
      const amounts = lines.map(([, , , amount]) => amount);
      return manager.query(update, [`{${ids}}`, `{${amounts}}`, ids[0], ids.at(-1)]);
    },
  };
}
