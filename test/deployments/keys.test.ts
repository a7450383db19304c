import { createHash } from 'node:crypto';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, flush, status } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

const ROWS = 400;
const digest = (n: number) => createHash('md5').update(String(n)).digest();

describeEachDatabase('a backfill reaches each row once', (database) => {
  const isSqlite = database.name === 'sqlite';
  const KEYS: Record<string, [type: object, valueOf: (n: number) => unknown][]> = {
    'negative and large integers': [[{ type: 'bigint' }, (n) => String(BigInt(n - 9) * 3n ** 33n)]],
    'text with quotes and digits': [
      [{ type: 'text' }, (n) => [`${n}`, `"${n}'\\`, `null]${n}`, `É${n}`][n % 4]],
    ],
    UUIDs: [
      [
        { type: 'uuid' },
        (n) =>
          digest(n)
            .toString('hex')
            .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
      ],
    ],
    'binary values': [[{ type: isSqlite ? 'blob' : 'bytea' }, digest]],
    times: [[{ type: database.timestamp }, (n) => new Date(1e12 + n * 86_400_123)]],
    'an enum and a number': [
      [{ type: 'simple-enum', enum: ['z', 'a'] }, (n) => 'za'[n % 2]],
      [{ type: 'integer' }, (n) => n],
    ],
  };

  test.each(Object.entries(KEYS))('where the keys are %s', async (_, parts) => {
    let calls = 0;
    const itemOf = (isStored: boolean) => {
      const computed = Computed({ dependsOn: ['n'], store: { type: 'integer' } });
      const second = parts[1] ? PrimaryColumn(parts[1][0]) : () => undefined;
      @Entity('item')
      @Reactive()
      class Item {
        @PrimaryColumn(parts[0][0]) a: unknown;
        @second b: unknown;
        @Column('integer') n: number;
        @(isStored ? computed : () => undefined) get twice(): number {
          calls++;
          return 2 * this.n;
        }
      }
      return Item;
    };
    const place = await database.create();
    const plain = await place.open([itemOf(false)]);
    const rows = Array.from({ length: ROWS }, (_, n) => ({
      n,
      ...Object.fromEntries(parts.map(([, valueOf], index) => ['ab'[index], valueOf(n)])),
    }));
    await plain.manager.insert('Item', rows);

    const dataSource = await place.open([itemOf(true)], { computed: { backfill: 'background' } });
    expect((await status(dataSource)).backfills).toMatchObject([{ done: 0, total: ROWS }]);
    calls = 0;
    await flush(dataSource);
    expect(await place.bare('SELECT n FROM item WHERE twice = 2 * n')).toHaveLength(ROWS);
    expect(calls).toBe(ROWS);
  });
});
