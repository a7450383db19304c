import { flush, status } from 'typeorm-computed';
import { type TestDatabase, describeEachDatabase, sqlite } from '../support/databases';
import { SEEDED, UNLUCKY, stored, totalsBySql } from '../support/ledger';
import { ledgerProject, openLedgerProject } from './ledger-project';
import { BIN, Project, failed, lines, succeeded } from './project';
import { Stock } from './stock';

const SHELVES = 12_000;
const WRONG_STOCK = 'SELECT CAST(count(*) AS integer) AS wrong FROM stock WHERE pair IS NULL';

/** Many rows, written behind the library's back and so not yet computed. */
async function openStock(database: TestDatabase) {
  const place = await database.create();
  await place.open([Stock]);
  await place.bare(`
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${SHELVES})
    INSERT INTO stock (shelf, sku, grams) SELECT i, 'a', 1 FROM n`);
  await place.bare('DELETE FROM typeorm_computed_v2_journal');
  const project = new Project()
    .compile(require.resolve('./stock'))
    .configure(place.options, `[require('./stock').Stock]`);
  return { project, wrong: async () => (await place.bare(WRONG_STOCK))[0].wrong as number };
}

describeEachDatabase('verify and rebuild', (database) => {
  test('verify lists wrong values, and rebuild mends them', async () => {
    const { project, place, behind } = await openLedgerProject(database);
    await place.bare(`UPDATE folder SET total = 5 WHERE id = 1`);
    await place.bare('DELETE FROM typeorm_computed_v2_journal');

    expect(await project.cli('verify')).toEqual({
      code: 1,
      stdout: lines(
        'Folder(1).total: stored 5, expected 70',
        "Checked 27 values: 1 is wrong. Run 'typeorm-computed rebuild'.",
      ),
      stderr: '',
    });
    expect(await project.cli('rebuild')).toEqual(succeeded('Checked 27 values: 1 repaired.'));
    expect(await stored(behind)).toEqual(SEEDED);
    expect(await project.cli('verify')).toEqual(succeeded('Checked 27 values: all right.'));
  });

  test('take one entity or one field, and print JSON', async () => {
    const { project, place, behind } = await openLedgerProject(database);
    await place.bare(`UPDATE folder SET size = 8, path = 'x' WHERE id = 9`);
    await place.bare('DELETE FROM typeorm_computed_v2_journal');

    expect(await project.cli('verify', 'Entry')).toEqual(succeeded('Checked 3 values: all right.'));
    const { code, stdout } = await project.cli('verify', 'Folder', 'size', '--json');
    expect([code, JSON.parse(stdout)]).toEqual([
      1,
      {
        checked: 4,
        mismatches: [{ entity: 'Folder', id: 9, field: 'size', stored: 8, expected: 0 }],
      },
    ]);
    expect(await project.cli('rebuild', 'Folder', 'size', '--json')).toEqual(
      succeeded('{"checked":4,"repaired":1}'),
    );
    expect((await stored(behind, 'size'))[9]).toBe(0);
    expect((await stored(behind, 'path'))[9]).toBe('x');
  });

  test('the reading commands write nothing, whatever the options ask for', async () => {
    const eager = { synchronize: true, dropSchema: true, migrationsRun: true, logging: true };
    const { project, place, behind, dataSource } = await openLedgerProject(database, eager);
    await place.bare('UPDATE entry SET quantity = 9 WHERE id = 1');
    const { pending } = await status(dataSource);

    const commands = [['verify'], ['status'], ['graph'], ['explain', 'Folder', '1', 'total']];
    const outcomes = await Promise.all(commands.map((args) => project.cli(...args, '--json')));
    expect(outcomes.map(({ code }) => code)).toEqual([1, 0, 0, 0]);
    for (const { stdout } of outcomes) expect(JSON.parse(stdout)).toBeInstanceOf(Object);
    expect(await stored(behind)).toEqual(SEEDED);
    expect(pending).toBeGreaterThan(0);
    expect(await status(dataSource)).toMatchObject({ pending });
  });

  test("rebuild doesn't count pending journal entries twice", async () => {
    const { project, place, behind, dataSource } = await openLedgerProject(database);
    await place.bare('DELETE FROM entry WHERE id = 1');

    expect(await project.cli('rebuild')).toMatchObject({ code: 0 });
    expect(await stored(behind)).toEqual(await totalsBySql(behind));
    await flush(dataSource);
    expect(await stored(behind)).toEqual(await totalsBySql(behind));
  });

  test("rebuild exits with 1 when a value can't be computed, and mends the rest", async () => {
    const { project, place, behind } = await openLedgerProject(database);
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
    await place.bare('UPDATE folder SET size = 8 WHERE id = 9');

    expect(await project.cli('rebuild')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/error: .*Entry\.amount of row 1.*unlucky/),
    });
    expect((await stored(behind, 'size'))[9]).toBe(0);
  });

  test('SIGINT stops them after a batch, and a second rebuild does the rest', async () => {
    const { project, wrong } = await openStock(database);
    const interrupted = { code: 130, stdout: '', stderr: expect.stringMatching(/^Interrupted/) };
    const env = { INTERRUPT_AT_SHELF: '1' };

    expect(await project.startCli(['verify'], env).ended).toEqual(interrupted);
    expect(await project.startCli(['rebuild'], env).ended).toEqual(interrupted);
    const left = await wrong();
    expect(left).toBeGreaterThan(0);
    expect(left).toBeLessThan(SHELVES);

    const { stdout } = await project.cli('rebuild', '--json');
    expect(JSON.parse(stdout)).toEqual({ checked: SHELVES, repaired: left });
    expect(await wrong()).toBe(0);
  });

  test('on a database that was never migrated, the error says what to run', async () => {
    const place = await database.create();
    await place.bare('CREATE TABLE other (id integer)');
    const project = ledgerProject(place.options);
    const outcomes = await Promise.all(['verify', 'rebuild', 'watch'].map((c) => project.cli(c)));
    expect(outcomes).toEqual(Array(3).fill(failed("Run 'typeorm migration:run'")));
  });
});

test('a misspelt entity or field gets a suggestion', async () => {
  const { project } = await openLedgerProject(sqlite);
  expect(await project.cli('verify', 'Foldr')).toEqual(failed("Did you mean 'Folder'?"));
  expect(await project.cli('rebuild', 'Folder', 'totl')).toEqual(failed("Did you mean 'total'?"));
});

test('a long report reaches a pipe whole, and a reader may leave early', async () => {
  const { project } = await openStock(sqlite);
  const { stdout } = await project.cli('verify');
  expect(stdout.trimEnd().split('\n')).toHaveLength(SHELVES + 1);

  const { child, ended } = project.startCli(['verify']);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toMatchObject({ code: 1, stderr: '' });
});

// util-linux's `script` supplies the terminal.
(process.platform === 'linux' ? test : test.skip)('a terminal shows a progress bar', async () => {
  const { project } = await openStock(sqlite);
  const command = `'${process.execPath}' '${BIN}' rebuild -d data-source.js`;
  const { code, stdout } = await project.start('script', ['-qec', command, '/dev/null']).ended;
  expect(code).toBe(0);
  expect(stdout).toMatch(/█+░+ \d\d% of 12,000 rows/);
  expect(stdout).toContain('100% of 12,000 rows\x1b[1G\x1b[0KChecked 12,000 values');
});
