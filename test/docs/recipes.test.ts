import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { ReadOnlyFieldError, flush } from 'typeorm-computed';
import { Account } from '../../src/entities/account';
import { CostLine } from '../../src/entities/cost-line';
import { describeEachDatabase } from '../support/databases';
import { loadExample } from './load-example';
import { exampleUnder, textOf } from './pages';

const PAGE = 'docs/recipes.md';
const tested = new Set<string>();

/** The values of one column, as text, in the order of the primary key. */
async function column(dataSource: DataSource, entity, name: string): Promise<string[]> {
  const keys = dataSource.getMetadata(entity).primaryColumns.map((each) => each.propertyName);
  const order = Object.fromEntries(keys.map((key) => [key, 'ASC']));
  return (await dataSource.manager.find(entity, { order })).map((row) => String(row[name]));
}

describeEachDatabase('the recipe', (database) => {
  function recipe(heading: string, body: (exports) => Promise<void>): void {
    tested.add(heading);
    test(heading, () => body(loadExample(PAGE, {}, exampleUnder(PAGE, heading))));
  }

  recipe('From a hand-kept counter to a rollup', async ({ Post, Comment }) => {
    @Entity('post')
    class OldPost {
      @PrimaryColumn('integer') id: number;
      @OneToMany(() => OldComment, (comment) => comment.post) comments: unknown[];
      @Column('integer', { default: 0 }) commentCount: number;
    }
    @Entity('comment')
    class OldComment {
      @PrimaryColumn('integer') id: number;
      @ManyToOne(() => OldPost, (post) => post.comments) post: unknown;
    }
    const place = await database.create();
    const entities = [OldPost, OldComment];
    const old = await new DataSource({
      ...place.options,
      entities,
      synchronize: true,
    }).initialize();
    await old.query('INSERT INTO post VALUES (1, 7), (2, 1)');
    await old.query('INSERT INTO comment VALUES (1, 1), (2, 1)');
    await old.destroy();

    const planner = await place.open([Post, Comment], { synchronize: false });
    const { upQueries } = await planner.driver.createSchemaBuilder().log();
    expect(upQueries.filter(({ query }) => /ALTER TABLE "post"|temporary_/.test(query))).toEqual(
      [],
    );
    class Recount1800000000000 {
      async up(runner) {
        for (const { query, parameters } of upQueries) await runner.query(query, parameters);
      }
    }
    const options = { synchronize: false, migrations: [Recount1800000000000], migrationsRun: true };
    const dataSource = await place.open([Post, Comment], options);
    expect(await column(dataSource, Post, 'commentCount')).toEqual(['2', '0']);

    await expect(dataSource.manager.increment(Post, { id: 1 }, 'commentCount', 1)).rejects.toThrow(
      ReadOnlyFieldError,
    );
    await dataSource.query('UPDATE post SET "commentCount" = 9');
    expect(await column(dataSource, Post, 'commentCount')).toEqual(['2', '0']);
  });

  recipe('Likes over many-to-many', async ({ Photo, Member, like }) => {
    const dataSource = await database.open([Photo, Member]);
    await dataSource.manager.insert(Photo, [{ id: 1 }, { id: 2 }]);
    await dataSource.manager.insert(Member, [{ id: 1 }, { id: 2 }]);
    await like(dataSource, 1, 1);
    await like(dataSource, 1, 2);
    await like(dataSource, 2, 2);
    expect(await column(dataSource, Photo, 'likeCount')).toEqual(['2', '1']);
    await dataSource.manager.delete(Member, 2);
    expect(await column(dataSource, Photo, 'likeCount')).toEqual(['1', '0']);
  });

  recipe('The latest child', async ({ Parcel, Scan }) => {
    const dataSource = await database.open([Parcel, Scan]);
    const parcel = { id: 1 };
    await dataSource.manager.insert(Parcel, [parcel, { id: 2 }]);
    await dataSource.manager.insert(Scan, {
      id: 1,
      parcel,
      place: 'Oslo',
      at: new Date('2030-01-05'),
    });
    await dataSource.manager.insert(Scan, {
      id: 2,
      parcel,
      place: 'Kiel',
      at: new Date('2030-01-03'),
    });
    expect(await column(dataSource, Parcel, 'lastSeenIn')).toEqual(['Oslo', 'null']);
    await dataSource.manager.delete(Scan, 1);
    expect(await column(dataSource, Parcel, 'lastSeenIn')).toEqual(['Kiel', 'null']);
  });

  recipe('A running balance', async ({ Movement }) => {
    const dataSource = await database.open([Movement]);
    await dataSource.manager.insert(Movement, [
      { id: 1, wallet: 'a', day: '2030-01-02', amount: '10.10' },
      { id: 2, wallet: 'b', day: '2030-01-03', amount: '5' },
      { id: 3, wallet: 'a', day: '2030-01-04', amount: '-3' },
    ]);
    await dataSource.manager.insert(Movement, {
      id: 4,
      wallet: 'a',
      day: '2030-01-01',
      amount: '0.20',
    });
    expect(await column(dataSource, Movement, 'balance')).toEqual(['10.3', '5', '7.3', '0.2']);
  });

  recipe('Overdue flags', async ({ Reader, Loan }) => {
    const dataSource = await database.open([Reader, Loan]);
    const dueAt = new Date(Date.now() + 3_600_000);
    await dataSource.manager.insert(Reader, { id: 1 });
    await dataSource.manager.insert(Loan, { id: 1, reader: { id: 1 }, dueAt, returned: false });
    expect(await column(dataSource, Reader, 'blocked')).toEqual(['false']);

    const clock = jest.spyOn(Date, 'now').mockReturnValue(dueAt.getTime());
    try {
      await flush(dataSource);
      expect(await column(dataSource, Reader, 'blocked')).toEqual(['true']);
      await dataSource.manager.update(Loan, 1, { returned: true });
      expect(await column(dataSource, Reader, 'blocked')).toEqual(['false']);
    } finally {
      clock.mockRestore();
    }
  });

  recipe('Monthly totals', async ({ ShopMonth, Sale }) => {
    const dataSource = await database.open([ShopMonth, Sale]);
    await dataSource.manager.save(Sale, [
      { id: 1, shop: 'north', day: '2030-01-05', amount: '1.50' },
      { id: 2, shop: 'north', day: '2030-01-31', amount: '2.25' },
      { id: 3, shop: 'south', day: '2030-01-09', amount: '4' },
    ]);
    expect(await column(dataSource, ShopMonth, 'revenue')).toEqual(['3.75', '4']);
    await dataSource.manager.update(Sale, 2, { day: '2030-02-01' });
    expect(await column(dataSource, ShopMonth, 'month')).toEqual(['2030-01', '2030-02', '2030-01']);
    expect(await column(dataSource, ShopMonth, 'revenue')).toEqual(['1.5', '2.25', '4']);
  });

  recipe('A weighted average', async ({ Item, Delivery }) => {
    const dataSource = await database.open([Item, Delivery]);
    await dataSource.manager.insert(Item, [{ id: 1 }, { id: 2 }]);
    await dataSource.manager.insert(Delivery, [
      { id: 1, item: { id: 1 }, units: 1, price: '10' },
      { id: 2, item: { id: 1 }, units: 2, price: '20' },
    ]);
    expect(await column(dataSource, Item, 'averagePrice')).toEqual(['16.6667', 'null']);
  });

  recipe('Polymorphic children', async ({ Article, Video, Vote }) => {
    const dataSource = await database.open([Article, Video, Vote]);
    const counts = async () => [
      ...(await column(dataSource, Article, 'voteCount')),
      ...(await column(dataSource, Video, 'voteCount')),
    ];
    await dataSource.manager.insert(Article, { id: 1 });
    await dataSource.manager.insert(Video, [{ id: 1 }, { id: 2 }]);
    await dataSource.manager.save(Vote, [
      { id: 1, targetType: 'article', targetId: 1 },
      { id: 2, targetType: 'video', targetId: 1 },
      { id: 3, targetType: 'video', targetId: 1 },
    ]);
    expect(await counts()).toEqual(['1', '2', '0']);
    await dataSource.manager.save(Vote, { id: 1, targetType: 'video', targetId: 2 });
    expect(await counts()).toEqual(['0', '2', '1']);
  });

  recipe('Tenants in one table', async ({ Project, Task }) => {
    const dataSource = await database.open([Project, Task]);
    await dataSource.manager.insert(Project, [
      { tenant: 'a', id: 1 },
      { tenant: 'b', id: 1 },
    ]);
    await dataSource.manager.save(Task, [
      { tenant: 'a', id: 1, projectId: 1, done: false },
      { tenant: 'a', id: 2, projectId: 1, done: false },
      { tenant: 'b', id: 1, projectId: 1, done: false },
      { tenant: 'b', id: 2, projectId: 1, done: true },
    ]);
    expect(await column(dataSource, Project, 'openTasks')).toEqual(['2', '1']);
  });

  recipe('A generated column as an input', async ({ Flat, Room }) => {
    const dataSource = await database.open([Flat, Room]);
    await dataSource.manager.insert(Flat, { id: 1 });
    await dataSource.manager.save(Room, [
      { id: 1, flat: { id: 1 }, width: 3, depth: 4 },
      { id: 2, flat: { id: 1 }, width: 2, depth: 5 },
    ]);
    await dataSource.query('UPDATE room SET width = width + 1');
    expect(await column(dataSource, Flat, 'area')).toEqual(['31']);
  });

  recipe('Active Record', async ({ Team, Player, playSeason }) => {
    await database.open([Team, Player]);
    expect(await playSeason()).toEqual([2, 5]);
  });

  recipe('GraphQL', async ({ answer }) => {
    const dataSource = await database.open([Account, CostLine]);
    for (const [name, unitPrice] of [
      ['Steel', '10.25'],
      ['Glass', '60'],
      ['Sand', '1'],
    ]) {
      const lines = [{ description: name, quantity: 2, unitPrice, posted: true }];
      await dataSource.manager.save(Account, {
        kind: 'cost-control',
        name,
        allowedCost: '100',
        lines,
      } as never);
    }
    expect(await answer(dataSource, '{ worstAccounts(first: 2) { name result } }')).toEqual({
      data: {
        worstAccounts: [
          { name: 'Glass', result: '-20' },
          { name: 'Steel', result: '79.5' },
        ],
      },
    });
  });
});

test('every recipe has a test', () => {
  expect([...textOf(PAGE).matchAll(/^## (.*)$/gm)].map(([, heading]) => heading)).toEqual([
    ...tested,
  ]);
});
