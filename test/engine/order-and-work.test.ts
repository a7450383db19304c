import { Column, Entity, type Logger, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup, deferred } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import {
  Entry,
  Folder,
  LEDGER,
  getterCalls,
  openLedger,
  stored,
  totalsBySql,
} from '../support/ledger';

@Entity()
@Reactive()
class Link {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) weight: number;
  @ManyToOne(() => Link, (link) => link.children) parent: Link | null;
  @OneToMany(() => Link, (link) => link.parent) children: Link[];
  @Rollup({ sum: 'children.load', store: { type: 'integer' } }) readonly carried: number;

  @Computed({ dependsOn: ['weight', 'carried'], store: { type: 'integer' } })
  get load(): number {
    return this.weight + this.carried;
  }

  @Computed({ dependsOn: ['parent.depth'], store: { type: 'integer' } })
  get depth(): number {
    return this.parent ? this.parent.depth + 1 : 1;
  }
}

const upTo = (last: number) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${last})`;

function queryLog() {
  const queries: string[] = [];
  const ignore = () => {};
  const logger: Logger = {
    logQuery: (query) => queries.push(query),
    ...{
      logQueryError: ignore,
      logQuerySlow: ignore,
      logSchemaBuild: ignore,
      logMigration: ignore,
      log: ignore,
    },
  };
  return { queries, logger };
}

describeEachDatabase('a pass', (database) => {
  test('computes each value once, children before parents', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query('UPDATE entry SET price = 3');
    expect(getterCalls).toEqual([
      'amount 1',
      'amount 2',
      'amount 3',
      'total 2',
      'total 3',
      'total 1',
    ]);
  });

  test('stops where a value comes out unchanged', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query('UPDATE entry SET quantity = 5, price = 4 WHERE id = 2');
    expect(getterCalls.splice(0)).toEqual(['amount 2']);
    await dataSource.query('UPDATE entry SET "folderId" = 3 WHERE id = 2');
    expect(getterCalls.splice(0)).toEqual(['total 2', 'total 3']);
    await dataSource.query(`UPDATE entry SET code = id, quantity = quantity`);
    expect(getterCalls).toEqual([]);
  });

  test.each([[[1, 2, 3]], [[3, 2, 1]], [[2, 3, 1]]])(
    'gives the same result for rows saved in the order %j',
    async (order) => {
      const dataSource = await database.open(order[0] === 1 ? LEDGER : LEDGER.toReversed());
      await deferred(dataSource, async (manager) => {
        for (const id of order)
          await manager.save(Folder, { id, name: `${id}`, entries: [{ id, quantity: id }] });
        for (const id of order)
          await manager.update(Folder, id, { parentId: id > 1 ? id - 1 : null });
      });
      expect(await stored(dataSource)).toEqual({ 1: 60, 2: 50, 3: 30 });
      expect((await stored(dataSource, 'path'))[3]).toBe('1/2/3');
    },
  );

  test('climbs and descends a chain 100,000 deep', async () => {
    const dataSource = await database.open([Link]);
    await dataSource.query(
      `${upTo(100_000)} INSERT INTO link (id, "parentId") SELECT i, nullif(i - 1, 0) FROM n`,
    );
    await dataSource.manager.update(Link, 100_000, { weight: 6 });
    await dataSource.manager.insert(Link, { id: 0 });
    await dataSource.manager.update(Link, 1, { parent: { id: 0 } });
    expect((await dataSource.manager.findOneBy(Link, { id: 0 })).load).toBe(100_006);
    expect((await dataSource.manager.findOneBy(Link, { id: 100_000 })).depth).toBe(100_001);
  }, 240_000);

  test('handles more rows than a statement can have parameters, or a batch rows', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query(
      `${upTo(70_000)} INSERT INTO entry (id, quantity, price, "folderId") SELECT i + 3, 1, i % 3, 2 + i % 2 FROM n`,
    );
    await dataSource.query('UPDATE entry SET quantity = quantity + 1, "folderId" = 5 - "folderId"');
    expect(await stored(dataSource)).toEqual(await totalsBySql(dataSource));
    await assertComputed(dataSource);
  }, 240_000);

  test('adds a difference to a sum without reading the other rows, and writes each row once', async () => {
    const { queries, logger } = queryLog();
    const { dataSource } = await openLedger(database, { logger });
    queries.length = 0;
    await dataSource.manager.update(Entry, 1, { posted: false });
    expect(queries.filter((sql) => /\b(sum|max)\(/.test(sql))).toEqual([]);
    // SQLite writes a row at a time, and PostgreSQL a table.
    expect(queries.filter((sql) => /UPDATE (OR ABORT )?"folder"/.test(sql))).toHaveLength(
      database.name === 'sqlite' ? 2 : 1,
    );
  });

  test('reads no more often for 900 changed rows than for 50', async () => {
    const { queries, logger } = queryLog();
    const { dataSource } = await openLedger(database, { logger });
    await dataSource.query(
      `${upTo(900)} INSERT INTO entry (id, quantity, "folderId") SELECT i + 3, 1, 2 + i % 2 FROM n`,
    );
    const statements = async (last: number) => {
      queries.length = 0;
      await dataSource.query(`UPDATE entry SET price = price + 1 WHERE id BETWEEN 4 AND ${last}`);
      return queries.filter((sql) => database.name === 'postgres' || !sql.startsWith('UPDATE'))
        .length;
    };
    expect(await statements(903)).toBe(await statements(53));
    // On PostgreSQL, a few rows are read in the round trip of the write, which spares some statements.
    expect(await statements(5)).toBeLessThanOrEqual(await statements(903));
  });

  test('writes 900 changed rows with one statement', async () => {
    const { queries, logger } = queryLog();
    const { dataSource } = await openLedger(database, { logger });
    queries.length = 0;
    await dataSource.query(
      `${upTo(900)} INSERT INTO entry (id, quantity, "folderId") SELECT i + 3, 1, 2 FROM n`,
    );
    expect(queries.filter((sql) => /UPDATE (OR ABORT )?"entry"/.test(sql))).toHaveLength(1);
  });

  test('reads no row for a write that nothing depends on', async () => {
    const { queries, logger } = queryLog();
    const { dataSource } = await openLedger(database, { logger });
    queries.length = 0;
    await dataSource.manager.update(Folder, 2, { note: 'filed' });
    expect(queries.filter((sql) => / AS t0?\b/.test(sql))).toEqual([]);
    expect(getterCalls).toEqual([]);
  });
});
