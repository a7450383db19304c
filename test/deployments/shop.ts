import type { DataSource, QueryRunner } from 'typeorm';
import type { ComputedOptions } from 'typeorm-computed';
import type { Options, Place, TestDatabase } from '../support/databases';
import { type Release, entitiesOf, getterCalls } from './releases';

export const TOTAL: Release = { total: true };
export const BACKGROUND: Options = { computed: { backfill: 'background' } };

/** A server, with the warnings that it has logged. */
export type Server = DataSource & { warnings: string[] };

/** A database in use, whose servers and migrations all run in this process. */
export class Shop {
  private timestamp = 1_800_000_000_000;
  private readonly migrations = [];

  constructor(
    readonly place: Place,
    private readonly options: Options = {},
  ) {}

  async start(release: Release, computed?: ComputedOptions, more?: Options): Promise<Server> {
    const dataSource = this.place.dataSource(entitiesOf(release), {
      ...this.options,
      ...more,
      computed: { ...this.options.computed, ...computed },
    });
    const warnings: string[] = [];
    jest.spyOn(dataSource.logger, 'log').mockImplementation((_level, text) => warnings.push(text));
    return Object.assign(await dataSource.initialize(), { warnings });
  }

  /** Adds the migration that `migration:generate` would write, after `edit` has changed its statements. */
  async generate(
    release: Release,
    edit = (statements: string[]) => statements,
    transaction?: false,
  ): Promise<void> {
    const { upQueries, downQueries } = await this.asCommand(release, (dataSource) =>
      dataSource.driver.createSchemaBuilder().log(),
    );
    const name = `Change${++this.timestamp}`;
    const run = async (runner: QueryRunner, statements: string[]) => {
      for (const sql of statements) await runner.query(sql);
    };
    const [up, down] = [upQueries, downQueries].map((all) => all.map(({ query }) => query));
    this.migrations.push(
      class {
        name = name;
        transaction = transaction;
        up = (runner: QueryRunner) => run(runner, edit(up));
        down = (runner: QueryRunner) => run(runner, down.toReversed());
      },
    );
  }

  async run(release: Release, transaction?: 'none' | 'each'): Promise<void> {
    await this.asCommand(release, (dataSource) => dataSource.runMigrations({ transaction }));
  }

  async migrateTo(release: Release): Promise<void> {
    await this.generate(release);
    await this.run(release);
  }

  async revert(release: Release): Promise<void> {
    await this.asCommand(release, (dataSource) => dataSource.undoLastMigration());
  }

  /** Read on a bare connection, so that nothing can catch up on the way. */
  async column(table: string, name: string): Promise<unknown[]> {
    const rows = await this.place.bare(`SELECT "${name}" AS value FROM ${table} ORDER BY id`);
    return rows.map(({ value }) => value);
  }

  /** Adds invoices from 101 on, each with ten lines, as another program would. */
  async grow(invoices: number): Promise<void> {
    const numbers = (count: number) =>
      `WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < ${count - 1})`;
    await this.place.bare(`${numbers(invoices)} INSERT INTO invoice (id) SELECT 101 + i FROM n`);
    await this.place.bare(
      `${numbers(10 * invoices)} INSERT INTO line (id, quantity, price, "invoiceId")
       SELECT 101 + i, 1 + i % 7, 1 + i % 5, 101 + i / 10 FROM n`,
    );
  }

  /** The ids of the invoices whose total isn't what SQL makes of the raw columns. */
  async wrongTotals({ fee = 0, paidOnly }: Release): Promise<unknown[]> {
    const rows = await this.place.bare(
      `SELECT id FROM invoice WHERE coalesce(total, -1) <> (SELECT coalesce(sum(quantity * price + ${fee}), 0)
       FROM line WHERE "invoiceId" = invoice.id ${paidOnly ? 'AND paid' : ''}) ORDER BY id`,
    );
    return rows.map(({ id }) => id);
  }

  private async asCommand<T>(release: Release, work: (dataSource: DataSource) => Promise<T>) {
    const dataSource = await this.start(release, undefined, { migrations: this.migrations });
    return work(dataSource).finally(() => dataSource.destroy());
  }
}

/** Invoice 1 has lines worth 10 and 40 (unpaid), invoice 2 one worth 300, and invoice 3 none. */
export async function openShop(
  database: TestDatabase,
  release: Release,
  options?: Options,
): Promise<Shop> {
  const shop = new Shop(await database.create(), options);
  const dataSource = await shop.start(release, undefined, { synchronize: true });
  await dataSource.query('INSERT INTO invoice (id) VALUES (1), (2), (3)');
  await dataSource.query(`
    INSERT INTO line (id, quantity, price, paid, "invoiceId")
    VALUES (1, 1, 10, true, 1), (2, 2, 20, false, 1), (3, 3, 100, true, 2)`);
  await dataSource.destroy();
  getterCalls.length = 0;
  return shop;
}

export function setPrice(server: DataSource, id: number, price: number) {
  return server.manager.update('Line', id, { price });
}
