import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, deferred } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { openLedger, stored, totalsBySql } from '../support/ledger';

const upTo = (last: number) =>
  `WITH RECURSIVE n (i) AS (SELECT 10 UNION ALL SELECT i + 1 FROM n WHERE i < ${last})`;

describeEachDatabase('a write to thousands of rows', (database) => {
  test('computes each once, whatever its key looks like', async () => {
    let runs = 0;
    @Entity()
    class Gauge {
      @PrimaryColumn('text') id: string;
      @Column('integer') level: number;
      @Computed({ dependsOn: ['level'], store: { type: 'integer' } }) get double(): number {
        runs++;
        return this.level * 2;
      }
    }
    const dataSource = await database.open([Gauge]);
    const odd = ['0', '-7', '7', '007', '7.0', '7e0', '999999999999999', '9007199254740993', 'x'];
    await dataSource.query(`${upTo(5009)} INSERT INTO gauge (id, level) SELECT i, i FROM n`);
    await dataSource.query(
      `INSERT INTO gauge (id, level) VALUES ${odd.map((id) => `('${id}', 1)`)}`,
    );

    runs = 0;
    await dataSource.query('UPDATE gauge SET level = level + 1');
    expect(runs).toBe(5000 + odd.length);
    expect(await dataSource.query('SELECT id FROM gauge WHERE "double" <> level * 2')).toEqual([]);
  });

  test('adds no delta to a total that is also computed afresh', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query(`${upTo(3000)} INSERT INTO folder (id, name) SELECT i, 'f' FROM n`);
    await dataSource.query(
      `${upTo(3000)} INSERT INTO entry (id, quantity, price, "folderId") SELECT i, 1, i, i FROM n`,
    );
    await deferred(dataSource, async (manager) => {
      await manager.query('UPDATE folder SET own = -1 WHERE id % 10 > 0');
      await manager.query('UPDATE entry SET quantity = 2');
    });
    expect(await stored(dataSource)).toEqual(await totalsBySql(dataSource));
  });
});
