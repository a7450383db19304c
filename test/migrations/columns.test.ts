import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, SchemaError } from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';

const twice = Computed({ dependsOn: ['gross'], store: { type: 'integer' } });

function itemOf({ key = {}, gross = {}, isStored = true }) {
  @Entity('item')
  @Reactive()
  class Item {
    @PrimaryColumn('text', key) id: string;
    @Column('integer') net: number;
    @Column('integer', { nullable: true, ...gross }) gross: number;
    @(isStored ? twice : () => undefined) get twice(): number {
      return 2 * this.gross;
    }
  }
  return [Item];
}

const STORED = 'SELECT twice FROM item ORDER BY net';

describeEachDatabase('a generated column that is an input', (database) => {
  test('has its readers filled again when its expression changes', async () => {
    const times = (factor: number) =>
      itemOf({ gross: { generatedType: 'STORED', asExpression: `net * ${factor}` } });
    const place = await database.create();
    await (await place.open(times(2))).query(`INSERT INTO item (id, net) VALUES ('a', 10)`);
    await place.open(times(3));
    expect(await place.bare(STORED)).toEqual([{ twice: 60 }]);
  });
});

describe('a key that ignores case on sqlite', () => {
  const key = { collation: 'NOCASE' };
  const ROWS = `INSERT INTO item (id, net, gross) VALUES ('apple', 1, 1), ('Banana', 2, 2)`;

  test('keeps its collation when a migration copies the table', async () => {
    const place = await sqlite.create();
    await (await place.open(itemOf({ key, isStored: false }))).query(ROWS);
    await place.open(itemOf({ key }));
    expect(await place.bare(STORED)).toEqual([{ twice: 2 }, { twice: 4 }]);
    expect(await place.bare(`SELECT net FROM item WHERE id = 'BANANA'`)).toEqual([{ net: 2 }]);
  });

  test('is refused where the table lacks that collation', async () => {
    const place = await sqlite.create();
    await (await place.open(itemOf({}))).query(ROWS);
    const write = (await place.open(itemOf({ key }))).query('UPDATE item SET gross = 5');
    await expect(write).rejects.toThrow(SchemaError);
    await expect(write).rejects.toThrow(/"item"."id" is declared with collation: 'NOCASE'/);
  });
});
