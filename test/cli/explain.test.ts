import { describeEachDatabase, sqlite } from '../support/databases';
import { Folder } from '../support/ledger';
import { openLedgerProject } from './ledger-project';
import { Project, failed, succeeded } from './project';
import { Stock } from './stock';

describeEachDatabase('explain', (database) => {
  test('prints the tree behind a value, down to the columns', async () => {
    const { project } = await openLedgerProject(database);
    expect(await project.cli('explain', 'Folder', '3', 'own')).toEqual(
      succeeded(
        'Folder(3).own = 40  (sum of entries.amount)',
        '└─ Entry(3).amount = 40  (getter)',
        '   ├─ Entry(3).id = 3',
        '   ├─ Entry(3).price = 10',
        '   └─ Entry(3).quantity = 4',
      ),
    );
  });

  test('says what --width and --depth cut', async () => {
    const { project } = await openLedgerProject(database);
    expect(await project.cli('explain', 'Folder', '2', 'own', '--width=1', '--depth=1')).toEqual(
      succeeded(
        'Folder(2).own = 30  (sum of entries.amount)',
        '├─ Entry(1).amount = 10  (getter)',
        '│  └─ … 3 more inputs',
        '└─ … 1 more input',
      ),
    );
  });

  test('takes a composite id as JSON, and gives decimals as text', async () => {
    const place = await database.create();
    const dataSource = await place.open([Stock]);
    await dataSource.query(`INSERT INTO stock (shelf, sku, grams) VALUES (7, 'a,b', 0.00000001)`);
    const project = new Project()
      .compile(require.resolve('./stock'))
      .configure(place.options, `[require('./stock').Stock]`);

    const id = { shelf: 7, sku: 'a,b' };
    const { stdout } = await project.cli('explain', 'Stock', JSON.stringify(id), 'pair', '--json');
    expect(JSON.parse(stdout)).toMatchObject({ id, field: 'pair', value: '0.00000002' });
    expect(await project.cli('explain', 'Stock', '7', 'pair')).toEqual(
      failed(`Give its id as JSON: '{"shelf":"…","sku":"…"}'`),
    );
  });

  test('names an id that is unknown or malformed', async () => {
    const { project } = await openLedgerProject(database);
    const ids = ['404', '99999999999', '1 OR 1'];
    expect(await Promise.all(ids.map((id) => project.cli('explain', 'Folder', id, 'own')))).toEqual(
      [
        failed('There is no Folder.own of row 404'),
        failed('99999999999'),
        failed("Folder.id is a whole number, and '1 OR 1' is not"),
      ],
    );
  });
});

test("stored text can't steer the terminal or forge a line", async () => {
  const { project, dataSource } = await openLedgerProject(sqlite);
  const name = 'a\x1b[2J\n\x9b\u202eb';
  await dataSource.manager.update(Folder, 9, { name });

  const text = await project.cli('explain', 'Folder', '9', 'path', '--depth=0');
  expect(text.stdout).toContain(String.raw`Folder(9).path = 'a\x1B[2J\n\x9B\u202eb'  (getter)`);
  const json = await project.cli('explain', 'Folder', '9', 'path', '--json');
  expect(json.stdout).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(json.stdout).value).toBe(name);
});
