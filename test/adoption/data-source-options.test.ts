import { DataSource, type DataSourceOptions } from 'typeorm';
import { DefinitionError, flush, onRecompute, status, withComputed } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { Book, Shelf } from './shop';

const entities = [Shelf, Book];
const opened: DataSource[] = [];
afterEach(() => Promise.all(opened.splice(0).map((each) => each.isInitialized && each.destroy())));

function build(options: DataSourceOptions): DataSource {
  opened.push(new DataSource(options));
  return opened.at(-1);
}

async function sizeAfterInsert(db: DataSource): Promise<number> {
  const shelf = await db.manager.save(new Shelf());
  await db.manager.insert(Book, { shelf });
  const [{ size }] = await db.query('SELECT size FROM shelf');
  return size;
}

describeEachDatabase('withComputed(options)', (database) => {
  const plainOptions = async () => ({
    ...(await database.create()).options,
    entities,
    synchronize: true,
  });

  test.each([
    ['them', (options) => options],
    ['a spread copy', (options) => ({ ...options, logging: false })],
    ['a deep copy', (options) => ({ ...JSON.parse(JSON.stringify(options)), entities })],
  ])('wraps a data source that is made from %s', async (_, copy) => {
    const db = build(copy(withComputed(await plainOptions())));
    const seen: string[] = [];
    onRecompute(db, (changes) => seen.push(...changes.map(({ field }) => field)));
    expect(await sizeAfterInsert(await db.initialize())).toBe(1);
    expect(seen).toContain('size');
  });

  test('leaves the given options, and other data sources, as they are', async () => {
    const options = Object.freeze(await plainOptions());
    await build(withComputed(options)).initialize();
    await expect(status(build(options))).rejects.toThrow(/no computed fields set up/);
  });

  test('carries its own options', async () => {
    const options = withComputed(await plainOptions(), { consistency: 'eventual' });
    const db = await build(options).initialize();
    expect(await sizeAfterInsert(db)).toBeNull();
    await flush(db);
    expect(await db.query('SELECT size FROM shelf')).toEqual([{ size: 1 }]);
  });

  test('may also pass through a factory that wraps', async () => {
    const db = build(withComputed(await plainOptions()));
    expect(() => withComputed(db, { lockTimeout: 5 })).toThrow(/once/);
    expect(await sizeAfterInsert(await withComputed(db).initialize())).toBe(1);
  });
});

test('wrong options of ours are refused at once', () => {
  const options = { consistency: 'strong' } as never;
  expect(() => withComputed({ type: 'postgres' }, options)).toThrow(/consistency is 'strong'/);
});

test.each([undefined, 'postgres', Promise.resolve({}), []])('%p is refused', (given) => {
  expect(() => withComputed(given as never)).toThrow(DefinitionError);
  expect(() => withComputed(given as never)).toThrow(/takes a DataSource or its options/);
});
