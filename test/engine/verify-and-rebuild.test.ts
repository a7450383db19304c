import type { DataSource } from 'typeorm';
import { ComputeError, explain, rebuild, status, verify } from 'typeorm-computed';
import { type Place, describeEachDatabase } from '../support/databases';
import { Entry, Folder, SEEDED, UNLUCKY, openLedger, stored, totalsBySql } from '../support/ledger';

const VALUES = 4 * 6 + 3;

describeEachDatabase('checking stored values', (database) => {
  let dataSource: DataSource;
  let place: Place;
  beforeEach(async () => ({ dataSource, place } = await openLedger(database)));

  /** A write that leaves no trace in the journal, as a restored backup of one table would. */
  async function damage(...statements: string[]) {
    for (const statement of statements) await place.bare(statement);
    await place.bare('DELETE FROM typeorm_computed_v2_journal');
  }
  const wrong = (entity, id, field, value, expected) => ({
    entity,
    id,
    field,
    stored: value,
    expected,
  });

  test('verify counts what it checked', async () => {
    expect(await verify(dataSource)).toEqual({ checked: VALUES, mismatches: [] });
    expect((await verify(dataSource, { entity: Folder, field: 'total' })).checked).toBe(4);
    expect((await verify(dataSource, { entity: 'Entry' })).checked).toBe(3);
  });

  test('verify finds values that agree with a wrong input, and writes nothing', async () => {
    await damage('UPDATE entry SET quantity = 5 WHERE id = 1');
    expect((await verify(dataSource)).mismatches).toEqual(
      expect.arrayContaining([
        wrong('Entry', 1, 'amount', 10, 50),
        wrong('Folder', 2, 'largest', 20, 50),
      ]),
    );
    expect((await verify(dataSource, { field: 'total' })).mismatches).toEqual([
      wrong('Folder', 2, 'total', 30, 70),
      wrong('Folder', 1, 'total', 70, 110),
    ]);
    expect(await stored(dataSource)).toEqual(SEEDED);
  });

  test('a right value above a wrong one is neither reported nor counted as repaired', async () => {
    await damage(
      'UPDATE entry SET amount = 99 WHERE id = 1',
      'UPDATE folder SET total = 5 WHERE id = 3',
    );
    expect((await verify(dataSource)).mismatches).toEqual([
      wrong('Entry', 1, 'amount', 99, 10),
      wrong('Folder', 3, 'total', 5, 40),
    ]);
    expect(await rebuild(dataSource)).toEqual({ checked: VALUES, repaired: 2 });
    expect(await stored(dataSource)).toEqual(SEEDED);
  });

  test('rebuild fills every value, and a second run finds nothing', async () => {
    await damage(
      'UPDATE entry SET amount = NULL',
      'UPDATE folder SET total = NULL, below = NULL, own = NULL, largest = 0, size = NULL, path = NULL',
    );
    expect(await rebuild(dataSource)).toEqual({ checked: VALUES, repaired: VALUES });
    expect(await stored(dataSource, 'path')).toEqual({ 1: 'a', 2: 'a/b', 3: 'a/c', 9: 'z' });
    expect(await stored(dataSource)).toEqual(SEEDED);
    expect((await rebuild(dataSource)).repaired).toBe(0);
  });

  test('rebuild can be interrupted, and runs beside writers', async () => {
    await damage(`WITH RECURSIVE n (i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 25000)
      INSERT INTO entry (id, quantity, price, "folderId") SELECT i, 1, 1, 2 + i % 2 FROM n`);
    const stop = new AbortController();
    await expect(
      rebuild(dataSource, { signal: stop.signal, onProgress: () => stop.abort() }),
    ).rejects.toThrow(/abort/);
    const [{ count }] = await dataSource.query('SELECT count(amount) AS count FROM entry');
    expect(Number(count)).toBe(database.name === 'sqlite' ? 1000 : 10_000);

    const writes = [];
    const onProgress = ({ done }) =>
      writes.push(dataSource.manager.update(Entry, done % 25_000, { quantity: 2 }));
    await rebuild(dataSource, { onProgress });
    await Promise.all(writes);
    expect(await stored(dataSource)).toEqual(await totalsBySql(dataSource));
  });

  test('an interrupted rebuild repairs the few wrong values that it has found', async () => {
    await damage(
      `WITH RECURSIVE n (i) AS (SELECT 4 UNION ALL SELECT i + 1 FROM n WHERE i < 11000)
        INSERT INTO entry (id, quantity, price, amount) SELECT i, 1, 1, 1 FROM n`,
      'UPDATE entry SET amount = 0 WHERE id IN (500, 10500)',
    );
    const stillWrong = () => place.bare('SELECT id FROM entry WHERE amount <> quantity * price');
    const stop = new AbortController();
    await expect(
      rebuild(dataSource, { signal: stop.signal, onProgress: () => stop.abort() }),
    ).rejects.toThrow(/abort/);
    expect(await stillWrong()).toEqual([{ id: 10_500 }]);
    expect((await rebuild(dataSource)).repaired).toBe(1);
    expect(await stillWrong()).toEqual([]);
  });

  test('a value that can’t be computed is reported, and the rest are repaired', async () => {
    await damage(
      `UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`,
      'UPDATE entry SET quantity = 5 WHERE id = 3',
    );
    expect((await verify(dataSource, { entity: Entry })).mismatches).toContainEqual({
      ...wrong('Entry', 1, 'amount', 10, undefined),
      error: expect.stringContaining('unlucky'),
    });
    await expect(rebuild(dataSource)).rejects.toThrow(ComputeError);
    expect((await stored(dataSource))[3]).toBe(50);
    expect((await status(dataSource)).setAside).toMatchObject([{ id: 1, field: 'amount' }]);
  });

  test('an unknown entity or field is named, with the nearest known one', async () => {
    await expect(verify(dataSource, { entity: 'Foldr' })).rejects.toThrow(/'Foldr'.*'Folder'/);
    await expect(rebuild(dataSource, { entity: Folder, field: 'totl' })).rejects.toThrow(
      /'totl'.*'total'/,
    );
  });

  test('explain gives the rows that count, down to the plain columns', async () => {
    await dataSource.manager.update(Entry, 1, { posted: false });
    const leaf = (field, value) => ({
      entity: 'Entry',
      id: 2,
      field,
      value,
      inputs: [],
      omitted: 0,
    });
    expect(await explain(dataSource, Folder, 2, 'own')).toEqual({
      ...{
        entity: 'Folder',
        id: 2,
        field: 'own',
        value: 20,
        formula: 'sum of entries.amount',
        omitted: 0,
      },
      inputs: [
        {
          ...leaf('amount', 20),
          formula: 'getter',
          inputs: [leaf('id', 2), leaf('price', 10), leaf('quantity', 2)],
        },
      ],
    });
    expect(await explain(dataSource, Folder, 1, 'below', { width: 1, depth: 1 })).toMatchObject({
      omitted: 1,
      inputs: [{ id: 2, field: 'total', inputs: [], omitted: 3 }],
    });
    await expect(explain(dataSource, Folder, 404, 'own')).rejects.toThrow(
      'no Folder.own of row 404',
    );
  });
});
