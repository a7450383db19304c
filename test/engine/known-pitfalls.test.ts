import {
  Column,
  type DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { Computed, type Decimal, Reactive, Rollup, decimal, deferred } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import { Entry, Folder, SEEDED, getterCalls, openLedger, stored } from '../support/ledger';

describeEachDatabase('what users of counter caches run into', (database) => {
  let dataSource: DataSource;
  beforeEach(async () => ({ dataSource } = await openLedger(database)));
  afterEach(() => assertComputed(dataSource));

  test('a child moves to another parent, and then to none', async () => {
    await dataSource.manager.save(Entry, { id: 2, folder: { id: 9 } });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 50, 2: 10, 9: 20 });
    await dataSource.manager.save(Entry, { id: 2, folder: null });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 50, 2: 10 });
  });

  test('a row that is soft-deleted and then purged is subtracted once', async () => {
    await dataSource.manager.softDelete(Entry, 2);
    await dataSource.manager.delete(Entry, 2);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 50, 2: 10 });
    expect((await stored(dataSource, 'size'))[2]).toBe(1);
  });

  test('the getter of a parent deleted with its children is not run', async () => {
    await dataSource.manager.delete(Folder, 2);
    expect(getterCalls).toEqual(['total 1']);
    expect((await stored(dataSource))[1]).toBe(40);
  });

  test('the maximum falls when its row shrinks or leaves', async () => {
    const seen = [];
    for (const write of [
      'UPDATE entry SET price = 7 WHERE id = 2',
      'DELETE FROM entry WHERE id = 2',
      'UPDATE entry SET "folderId" = 3',
    ]) {
      await dataSource.query(write);
      seen.push((await stored(dataSource, 'largest'))[2]);
    }
    expect(seen).toEqual([14, 10, null]);
  });

  test('a row stops and starts matching the filter, and changes meanwhile', async () => {
    await dataSource.manager.update(Entry, 2, { posted: false });
    await dataSource.manager.update(Entry, 2, { quantity: 3 });
    expect((await stored(dataSource))[1]).toBe(50);
    await dataSource.manager.update(Entry, 2, { posted: true, quantity: 5 });
    expect((await stored(dataSource))[1]).toBe(100);
  });

  test('the same upsert twice counts once', async () => {
    const upsert = () =>
      dataSource.manager.upsert(Entry, { id: 7, quantity: 3, folderId: 9 }, ['id']);
    await upsert();
    await upsert();
    expect([(await stored(dataSource))[9], (await stored(dataSource, 'size'))[9]]).toEqual([30, 1]);
  });
});

const tagNamesCalls: number[] = [];

@Entity()
class Tag {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
}

@Entity()
@Reactive()
class Item {
  @PrimaryColumn('integer') id: number;
  @ManyToMany(() => Tag) @JoinTable({ name: 'tagging' }) tags: Tag[];

  @Computed({ dependsOn: ['id', 'tags.name'], store: { type: 'text' } })
  get tagNames(): string {
    tagNamesCalls.push(this.id);
    return this.tags.map(({ name }) => name).join();
  }
}

@Entity()
@Reactive()
class Jar {
  @PrimaryColumn('integer') id: number;
  @UpdateDateColumn() updatedAt: Date;
  @VersionColumn() version: number;
  @OneToMany(() => Coin, (coin) => coin.jar) coins: Coin[];
  @Rollup({ sum: 'coins.exact', store: decimal(14, 2) }) readonly exact: Decimal;
  @Rollup({ sum: 'coins.rough', store: { type: 'double precision' } }) readonly rough: number;
}

@Entity()
class Coin {
  @PrimaryColumn('integer') id: number;
  @Column(decimal(14, 2)) exact: Decimal;
  @Column('double precision') rough: number;
  @ManyToOne(() => Jar, (jar) => jar.coins, { onDelete: 'SET NULL' }) jar: Jar;
}

@Entity()
@Reactive()
class Label {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Tag, { onDelete: 'SET NULL' }) tag: Tag | null;

  @Computed({ dependsOn: ['tag.name'], store: { type: 'text' } })
  get text(): string {
    return this.tag?.name ?? 'untagged';
  }
}

const upTo = (last: number) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${last})`;

describeEachDatabase('what users of computed fields run into', (database) => {
  test('linking one item to a popular tag recomputes that item alone', async () => {
    const dataSource = await database.open([Tag, Item]);
    await deferred(dataSource, async (manager) => {
      await manager.insert(Tag, { id: 1, name: 'popular' });
      await manager.query(`${upTo(5001)} INSERT INTO item (id) SELECT i FROM n`);
      await manager.query(
        `${upTo(5000)} INSERT INTO tagging ("itemId", "tagId") SELECT i, 1 FROM n`,
      );
    });
    tagNamesCalls.length = 0;
    await dataSource.createQueryBuilder().relation(Item, 'tags').of(5001).add(1);
    expect(tagNamesCalls).toEqual([5001]);
    expect(await dataSource.manager.countBy(Item, { tagNames: 'popular' })).toBe(5001);
  });

  test('ON DELETE SET NULL reaches a getter that read the row', async () => {
    const dataSource = await database.open([Tag, Label]);
    await dataSource.manager.insert(Tag, { id: 1, name: 'red' });
    expect((await dataSource.manager.save(Label, { id: 1, tag: { id: 1 } })).text).toBe('red');
    await dataSource.manager.delete(Tag, 1);
    expect((await dataSource.manager.findOneBy(Label, { id: 1 })).text).toBe('untagged');
  });

  test('0.10 + 0.20 is 0.30, and still is after 100,000 edits', async () => {
    const dataSource = await database.open([Jar, Coin]);
    const sums = async () => {
      const { exact, rough } = await dataSource.manager.findOneBy(Jar, { id: 1 });
      return [exact.toString(), rough];
    };
    await dataSource.manager.insert(Jar, { id: 1 });
    await dataSource.query(`${upTo(100)} INSERT INTO coin SELECT i, 0, 0, 1 FROM n`);
    const reset = 'CASE id WHEN 1 THEN 0.1 WHEN 2 THEN 0.2 ELSE 0 END';
    await dataSource.query(`UPDATE coin SET exact = ${reset}, rough = ${reset}`);
    expect(await sums()).toEqual(['0.3', 0.3]);

    for (let round = 1; round <= 1000; round++) {
      const value = `(id * ${round * 7919} % 1000003) * 100.01`;
      await dataSource.query(`UPDATE coin SET exact = round(${value}, 2), rough = ${value} / 7`);
    }
    await dataSource.query(`UPDATE coin SET exact = ${reset}, rough = ${reset}`);
    expect(await sums()).toEqual(['0.3', 0.3]);
  });

  test('recomputing leaves the update date and the version alone', async () => {
    const dataSource = await database.open([Jar, Coin]);
    await dataSource.manager.insert(Jar, { id: 1, updatedAt: new Date(0) });
    await dataSource.manager.insert(Coin, { id: 1, exact: '2', rough: 2, jar: { id: 1 } } as never);
    expect(await dataSource.manager.findOneBy(Jar, { id: 1 })).toMatchObject({
      rough: 2,
      version: 1,
      updatedAt: new Date(0),
    });
  });
});
