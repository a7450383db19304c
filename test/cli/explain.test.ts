import { flush } from 'typeorm-computed';
import { describeEachDatabase, sqlite } from '../support/databases';
import { Folder, UNLUCKY } from '../support/ledger';
import { openLedgerProject } from './ledger-project';
import { openLibrary } from './library';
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

  test('marks what is stale or set aside, and what reads it', async () => {
    const { project, place, dataSource } = await openLedgerProject(database);
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
    await flush(dataSource);
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 2');

    const error = `"ComputeError: Entry.amount of row 1 can't be computed: unlucky. Mend its inputs or its getter."`;
    expect(await project.cli('explain', 'Folder', '2', 'own', '--depth=1')).toEqual(
      succeeded(
        'Folder(2).own = 30  (sum of entries.amount)  [reads a stale value]',
        `├─ Entry(1).amount = 10  (getter)  [set aside: ${error}]`,
        '│  └─ … 3 more inputs',
        '└─ Entry(2).amount = 20  (getter)  [stale: its inputs give 50]',
        '   └─ … 3 more inputs',
      ),
    );
    expect(await project.cli('explain', 'Folder', '1', 'below', '--depth=1')).toEqual(
      succeeded(
        'Folder(1).below = 70  (sum of children.total)  [reads a stale value]',
        "├─ Folder(2).total = 30  (getter)  [reads a stale value that isn't shown here]",
        '│  └─ … 3 more inputs',
        '└─ Folder(3).total = 40  (getter)',
        '   └─ … 3 more inputs',
      ),
    );
  });

  test('shows the rows behind each kind of count, and counts the rest as rows', async () => {
    const { place } = await openLibrary(database);
    const project = new Project()
      .compile(require.resolve('./library'))
      .configure(place.options, `require('./library').LIBRARY`);
    const tree = (entity: string, field: string, width: number) =>
      project.cli('explain', entity, '1', field, `--width=${width}`);

    expect(await tree('Shelf', 'size', 2)).toEqual(
      succeeded(
        'Shelf(1).size = 5  (count of books)',
        '├─ Book(1)',
        '├─ Book(2)',
        '└─ … 3 more rows',
      ),
    );
    expect(await tree('Shelf', 'lent', 2)).toEqual(
      succeeded(
        'Shelf(1).lent = 2  (count of books where lent = true)',
        '├─ Book(2)',
        '└─ Book(4)',
      ),
    );
    expect(await tree('Shelf', 'languages', 2)).toEqual(
      succeeded(
        'Shelf(1).languages = 2  (countDistinct of books.language)',
        "├─ Book(2).language = 'en'",
        "├─ Book(5).language = 'fr'",
        '└─ … 3 more inputs',
      ),
    );
    expect(await tree('Shelf', 'credits', 3)).toEqual(
      succeeded(
        'Shelf(1).credits = 3  (count of books.authors)',
        '├─ Author(7)  (via Book(1))',
        '├─ Author(8)  (via Book(1))',
        '└─ Author(7)  (via Book(2))',
      ),
    );
    expect(await tree('Shelf', 'pagesAtHand', 1)).toEqual(
      succeeded(
        'Shelf(1).pagesAtHand = 450  (getter)',
        '├─ Shelf(1).id = 1',
        '├─ Book(1).lent = false',
        '├─ Book(1).pages = 100',
        '└─ … 4 more rows',
      ),
    );
  }, 60_000);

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
