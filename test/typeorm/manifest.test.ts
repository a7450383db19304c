import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as orm from 'typeorm';

// The library is imported inside the tests, after TypeORM's untouched state has been recorded.

/** Every property of TypeORM's exported classes and objects, static or on the prototype. */
function snapshotTypeorm(): Map<string, unknown> {
  const root = dirname(require.resolve('typeorm'));
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter(
    (file) => file.endsWith('.js') && !/^(browser|cli|commands|node_modules|typeorm-)/.test(file),
  );
  const found = new Map<string, unknown>();
  const record = (name: string, holder: unknown) => {
    if (Object(holder) !== holder) return;
    found.set(`${name} extends`, Object.getPrototypeOf(holder));
    for (const key of Reflect.ownKeys(holder as object)) {
      const { value, get } = Object.getOwnPropertyDescriptor(holder, key);
      found.set(`${name}.${String(key)}`, get ?? value);
    }
  };
  for (const file of files) {
    const exported = jest.requireActual<Record<string, { prototype?: object }>>(join(root, file));
    for (const [name, value] of Object.entries(exported)) {
      record(`${file}:${name}`, value);
      record(`${file}:prototype:${name}`, value?.prototype);
    }
  }
  return found;
}

function changedSince(before: Map<string, unknown>): string[] {
  const now = snapshotTypeorm();
  const keys = [...before.keys(), ...now.keys()];
  const changed = keys.filter((key) => !Object.is(before.get(key), now.get(key)));
  return [...new Set(changed.map((key) => key.split(':').at(-1)))].sort();
}

test('importing patches nothing, and wrapping patches what the manifest lists, once', async () => {
  const stock = snapshotTypeorm();
  const { Computed, Reactive, Rollup, decimal, withComputed } =
    jest.requireActual('typeorm-computed');
  const { PROCESS_PATCHES } = jest.requireActual('../../src/typeorm/manifest');
  jest.requireActual('typeorm-computed/testing');
  expect(changedSince(stock)).toEqual([]);

  // Between them, these entities need every patch.
  @orm.Entity()
  @Reactive()
  class Band extends orm.BaseEntity {
    @orm.PrimaryColumn('integer') id: number;
    @orm.OneToMany(() => Sale, (sale) => sale.band) sales: unknown[];
    @Rollup({ count: 'sales', store: { type: 'integer' } }) count: number;
  }
  @orm.Entity()
  @Reactive()
  class Sale {
    @orm.PrimaryGeneratedColumn() id: number;
    @orm.Column(decimal(8, 2)) price: unknown;
    @orm.Column('integer') size: number;
    @orm.ManyToOne(() => Band, (band) => band.sales) @orm.JoinColumn({ name: 'bandId' }) band: Band;
    @Computed({ dependsOn: ['size'], store: { type: 'integer' } })
    get bandId(): number {
      return Math.sign(this.size);
    }
  }
  expect(changedSince(stock)).toEqual(['DataSource.buildMetadatas']);

  const use = async () => {
    const entities = [Band, Sale];
    const db = new orm.DataSource(
      withComputed({ type: 'better-sqlite3', database: ':memory:', entities, synchronize: true }),
    );
    await db.initialize();
    await db.manager.save(Band, { id: 1 });
    await db.transaction((manager) => manager.save(Sale, { price: 1, size: 5 }));
    expect(await db.manager.find(Band)).toMatchObject([{ count: 1 }]);
    await db.destroy();
  };
  await use();
  expect(changedSince(stock)).toEqual(Object.keys(PROCESS_PATCHES).sort());

  const patched = snapshotTypeorm();
  await use();
  expect(changedSince(patched)).toEqual([]);
});

describe('the patcher', () => {
  test('names a method that is gone, and the remedy', () => {
    const { patchInstance } = jest.requireActual('../../src/typeorm/patcher');
    expect(() =>
      patchInstance({} as orm.DataSource, 'DataSource.destroy', (stock) => stock),
    ).toThrow(/no DataSource.destroy.*Install/);
  });

  test('refuses a second patch of one method for the process', () => {
    jest.requireActual('typeorm-computed');
    const { defineProcessPatches } = jest.requireActual('../../src/typeorm/patcher');
    expect(() => defineProcessPatches({ 'Subject.recompute': () => 1 })).toThrow(
      /has a patch already/,
    );
  });
});
