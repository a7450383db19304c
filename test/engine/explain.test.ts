import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { type Explanation, explain, flush } from 'typeorm-computed';
import { Book, Shelf, openLibrary } from '../cli/library';
import { type Options, describeEachDatabase, describePostgres } from '../support/databases';
import { Folder, LEDGER, SEEDED, UNLUCKY, openLedger, stored } from '../support/ledger';

const JOURNAL = 'typeorm_computed_v2_journal';
const MARKS = ['stale', 'expected', 'error', 'setAside', 'unchecked'];
const STALE = { stale: true };
const UNLUCKY_ERROR = expect.stringContaining('unlucky');

/** The marks of each node that has any, by a name such as `Entry 1 amount`. */
function marksIn(node: Explanation): Record<string, object> {
  const marks = Object.entries(node).filter(([name]) => MARKS.includes(name));
  const name = `${node.entity} ${node.id} ${node.field}`;
  const own = marks.length > 0 ? { [name]: Object.fromEntries(marks) } : {};
  return Object.assign(own, ...node.inputs.map(marksIn));
}

describeEachDatabase('the marks of explain', (database) => {
  test('a pending change marks its value and the path above it, and stays pending', async () => {
    const { dataSource, place } = await openLedger(database);
    expect(marksIn(await explain(dataSource, Folder, 1, 'total'))).toEqual({});

    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    expect(marksIn(await explain(dataSource, Folder, 1, 'total'))).toEqual({
      'Folder 1 total': STALE,
      'Folder 1 below': STALE,
      'Folder 3 total': STALE,
      'Folder 3 own': STALE,
      'Entry 3 amount': { stale: true, expected: 50 },
    });
    expect(await stored({ query: place.bare })).toEqual(SEEDED);

    await flush(dataSource);
    expect(marksIn(await explain(dataSource, Folder, 1, 'total'))).toEqual({});
  });

  test('a rollup that should be null says so', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare('DELETE FROM entry WHERE id = 3');
    expect(marksIn(await explain(dataSource, Folder, 3, 'largest'))).toEqual({
      'Folder 3 largest': { stale: true, expected: null },
    });
  });

  test('a getter that throws gives its error, before and after it is set aside', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 3`);
    const failing = { stale: true, error: UNLUCKY_ERROR };
    expect(marksIn(await explain(dataSource, Folder, 3, 'own'))).toEqual({
      'Folder 3 own': STALE,
      'Entry 3 amount': failing,
    });

    await flush(dataSource);
    expect(marksIn(await explain(dataSource, Folder, 3, 'own'))).toEqual({
      'Folder 3 own': STALE,
      'Entry 3 amount': { ...failing, setAside: UNLUCKY_ERROR },
    });
  });

  test('a loop is marked even where each value agrees with its inputs', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare('UPDATE folder SET "parentId" = 9 WHERE id = 9');
    const looped = { stale: true, error: expect.stringContaining('loop') };
    expect(marksIn(await explain(dataSource, Folder, 9, 'total'))).toEqual({
      'Folder 9 total': looped,
      'Folder 9 below': looped,
    });
  });

  test('it checks past depth and width, and shows a stale row in place of a right one', async () => {
    const { dataSource, place } = await openLedger(database);
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 2');
    expect(marksIn(await explain(dataSource, Folder, 1, 'total', { depth: 0 }))).toEqual({
      'Folder 1 total': STALE,
    });
    expect(await explain(dataSource, Folder, 2, 'own', { width: 1 })).toMatchObject({
      omitted: 1,
      inputs: [{ id: 2, expected: 50 }],
    });
  });

  test('past 10,000 values it says that it stopped, and still checks all that it shows', async () => {
    const { dataSource, place } = await openLedger(database);
    await dataSource.query(`
      WITH RECURSIVE ids (id) AS (SELECT 100 UNION ALL SELECT id + 1 FROM ids WHERE id < 10200)
      INSERT INTO entry (id, quantity, "folderId") SELECT id, 1, 2 FROM ids`);
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 10200');
    const cutOff = { unchecked: 'limit' };
    const above = { 'Folder 2 total': cutOff, 'Folder 2 own': cutOff };
    expect(marksIn(await explain(dataSource, Folder, 1, 'below'))).toEqual({
      ...above,
      'Folder 1 below': cutOff,
    });

    // Folder 2's entries use up the limit before folder 3's are reached.
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    expect(marksIn(await explain(dataSource, Folder, 1, 'below'))).toEqual({
      ...above,
      'Folder 1 below': STALE,
      'Folder 3 total': STALE,
      'Folder 3 own': STALE,
      'Entry 3 amount': { stale: true, expected: 50 },
    });
  });

  test('a count is marked when a stale value keeps a row out of its filter', async () => {
    const { dataSource, place } = await openLibrary(database);
    await place.bare('UPDATE book SET pages = 900 WHERE id = 1');
    expect(await explain(dataSource, Shelf, 1, 'thick')).toMatchObject({
      value: 2,
      where: 'sheets > 100',
      stale: true,
      inputs: [{ id: 3 }, { id: 4 }],
    });
  });

  test('a count gives its filter and its rows, without those of a junction table', async () => {
    const { dataSource } = await openLibrary(database);
    expect(await explain(dataSource, Shelf, 1, 'rare')).toMatchObject({
      where: "language is null or (not (language in ('en', 'de')) and lent = false)",
      inputs: [{ id: 1 }, { id: 5 }],
    });
    const { inputs, omitted, omittedRows } = await explain(dataSource, Book, 1, 'authorCount', {
      width: 1,
    });
    expect([inputs, omitted, omittedRows]).toEqual([
      [{ entity: 'Author', id: 7, field: 'id', value: 7, isRow: true, inputs: [], omitted: 0 }],
      1,
      1,
    ]);
  });

  test.each(['the triggers', 'the triggers and the journal'])(
    'it works without %s',
    async (gone) => {
      const { place } = await openLedger(database);
      const isSqlite = database.name === 'sqlite';
      const drops = await place.bare(
        isSqlite
          ? `SELECT 'DROP ' || type || ' "' || name || '"' AS sql FROM sqlite_master
           WHERE type IN ('trigger', 'index') AND name LIKE '%typeorm_computed%' AND sql IS NOT NULL`
          : `SELECT format('DROP TRIGGER %I ON %I', tgname, relname) AS sql
           FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
           WHERE relnamespace = current_schema()::regnamespace AND NOT tgisinternal`,
      );
      for (const { sql } of drops) await place.bare(sql as string);
      if (gone.includes('journal')) await place.bare(`DROP TABLE ${JOURNAL}`);
      await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');

      const dataSource = await place.open(LEDGER, { synchronize: false });
      expect(marksIn(await explain(dataSource, Folder, 3, 'largest'))).toEqual({
        'Folder 3 largest': STALE,
        'Entry 3 amount': { stale: true, expected: 50 },
      });
    },
  );
});

describePostgres('the marks of explain for a role with few rights', (database) => {
  const ROLE = `test_${randomBytes(6).toString('hex')}`;
  const PASSWORD = randomBytes(12).toString('hex');
  const HIDE_ENTRY_2 = `ALTER TABLE entry ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON entry USING (id <> 2)`;

  async function asAdmin(sql: string) {
    const client = new Client(process.env.POSTGRES_URL);
    await client.connect();
    await client.query(sql).finally(() => client.end());
  }
  beforeAll(() =>
    asAdmin(`CREATE ROLE ${ROLE} LOGIN PASSWORD '${PASSWORD}'; GRANT ${ROLE} TO CURRENT_USER`),
  );
  afterAll(() => asAdmin(`DROP ROLE ${ROLE}`));

  /** The role may only read, and not the journal. One that is switched to can switch back to the owner. */
  async function openAs(way: 'logs in' | 'is switched to', sql = '') {
    const { dataSource: owner, place } = await openLedger(database);
    const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
    await place.bare(
      `GRANT USAGE ON SCHEMA ${schema} TO ${ROLE}; GRANT SELECT ON folder, entry TO ${ROLE}; ${sql}`,
    );
    const url = new URL(process.env.POSTGRES_URL);
    if (way === 'logs in') Object.assign(url, { username: ROLE, password: PASSWORD });
    const role = way === 'logs in' ? '' : `-c role=${ROLE}`;
    const extra = { options: `${place.options.extra.options} ${role}` };
    const reader = await place.open(LEDGER, {
      synchronize: false,
      url: url.href,
      extra,
    } as Options);
    return { owner, place, reader };
  }

  test('without the journal, a value that is set aside shows by its error', async () => {
    const { owner, place, reader } = await openAs('logs in');
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 3`);
    await flush(owner);
    expect(marksIn(await explain(reader, Folder, 3, 'own'))).toEqual({
      'Folder 3 own': STALE,
      'Entry 3 amount': { stale: true, error: UNLUCKY_ERROR },
    });
  });

  test("a total over hidden rows isn't called stale, but a row's own getter is", async () => {
    const { place, reader } = await openAs('logs in', HIDE_ENTRY_2);
    expect(marksIn(await explain(reader, Folder, 3, 'total'))).toEqual({});
    const inDoubt = { unchecked: 'row-level-security' };
    expect(marksIn(await explain(reader, Folder, 2, 'total'))).toEqual({
      'Folder 2 total': inDoubt,
      'Folder 2 own': inDoubt,
    });

    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 1');
    expect(marksIn(await explain(reader, Folder, 2, 'own'))).toEqual({
      'Folder 2 own': STALE,
      'Entry 1 amount': { stale: true, expected: 50 },
    });
  });

  test('a connection that can see every row checks the hidden ones, and shows none', async () => {
    const { owner, place, reader } = await openAs('is switched to', HIDE_ENTRY_2);
    expect(marksIn(await explain(reader, Folder, 2, 'own'))).toEqual({});

    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 2`);
    await flush(owner);
    const tree = await explain(reader, Folder, 2, 'own');
    expect(tree).toMatchObject({ value: 30, omitted: 0, inputs: [{ id: 1 }] });
    expect(marksIn(tree)).toEqual({ 'Folder 2 own': STALE });
  });
});
