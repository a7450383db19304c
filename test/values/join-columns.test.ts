import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, CycleError, DefinitionError, Reactive, Rollup } from 'typeorm-computed';
import { deferred, flush, rebuild, verify } from 'typeorm-computed';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

describeEachDatabase('a stored field as a join column', (database) => {
  describe.each([false, true])('with a foreign key: %s', (createForeignKeyConstraints) => {
    const key = { createForeignKeyConstraints };

    describe('in buckets', () => {
      @Entity()
      @Reactive()
      class Season {
        @PrimaryColumn('text') name: string;
        @OneToMany(() => Period, (period) => period.season) periods: Period[];
        @Rollup({ sum: 'periods.total', store: INTEGER }) readonly total: number;
        @Rollup({ count: 'periods.sales' }) readonly size: number;
      }
      @Entity()
      @Reactive()
      class Period {
        @PrimaryColumn('text') name: string;
        @OneToMany(() => Sale, (sale) => sale.period) sales: Sale[];
        @Rollup({ sum: 'sales.amount', store: INTEGER }) readonly total: number;
        @Rollup({ count: 'sales' }) readonly size: number;
        @Rollup({ max: 'sales.amount', store: INTEGER }) readonly top: number;
        // The second join column follows a total that is found through the first.
        @Computed({ dependsOn: ['total'], store: TEXT }) get rating(): string {
          return this.total >= 100 ? 'busy' : 'quiet';
        }
        @ManyToOne(() => Season, (season) => season.periods, key)
        @JoinColumn({ name: 'rating' })
        season: Season;
      }
      @Entity()
      @Reactive()
      class Sale {
        @PrimaryColumn('integer') id: number;
        @Column('date', { nullable: true }) sold: string | null;
        @Column('integer') units: number;
        @Computed({ dependsOn: ['units'], store: INTEGER }) get amount(): number {
          return this.units * 10;
        }
        @Computed({ dependsOn: ['sold'], store: TEXT }) get bucket(): string | null {
          return this.sold?.slice(0, 7) ?? null;
        }
        @ManyToOne(() => Period, (period) => period.sales, key)
        @JoinColumn({ name: 'bucket' })
        period: Period;
      }

      const db = useEntities(database, [Season, Period, Sale]);
      const rows = async (sql: string) => (await db.place.bare(sql)).map(Object.values);
      const periods = () => rows('SELECT total, size, top FROM period ORDER BY name');
      const seasons = () => rows('SELECT total, size FROM season ORDER BY name');
      const START = [
        [30, 2, 20],
        [40, 1, 40],
      ];
      const MOVE = "UPDATE sale SET sold = '2024-02-09', units = 7 WHERE id = 2";
      const MOVED = [
        [10, 1, 10],
        [110, 2, 70],
      ];

      beforeEach(async () => {
        await db.manager.insert(Season, [{ name: 'busy' }, { name: 'quiet' }]);
        await db.manager.insert(Period, [{ name: '2024-01' }, { name: '2024-02' }]);
        await db.manager.insert(Sale, [
          { id: 1, sold: '2024-01-05', units: 1 },
          { id: 2, sold: '2024-01-31', units: 2 },
          { id: 3, sold: '2024-02-01', units: 4 },
        ]);
      });

      test('rows are followed as they come, move, leave and go', async () => {
        expect(await periods()).toEqual(START);
        await db.manager.update(Sale, 2, { sold: '2024-02-02' });
        expect(await periods()).toEqual([
          [10, 1, 10],
          [60, 2, 40],
        ]);
        await db.manager.update(Sale, 3, { sold: null });
        await db.manager.delete(Sale, 1);
        expect(await periods()).toEqual([
          [0, 0, null],
          [20, 1, 20],
        ]);
        expect(await seasons()).toEqual([
          [0, 0],
          [20, 1],
        ]);
      });

      test.each<[string, () => Promise<unknown>]>([
        ['one statement', () => db.manager.query(MOVE)],
        ['another program', () => db.place.bare(MOVE).then(() => flush(db.dataSource))],
        [
          'save, over the old relation',
          async () => {
            const sale = await db.manager.findOneOrFail(Sale, {
              where: { id: 2 },
              relations: { period: true },
            });
            await db.manager.save(Object.assign(sale, { sold: '2024-02-09', units: 7 }));
          },
        ],
        [
          'deferred',
          () =>
            deferred(db.dataSource, async (manager) => {
              await manager.update(Sale, 2, { sold: '1999-01-01', units: 3 });
              await manager.query(MOVE);
            }),
        ],
      ])('the bucket and the amount change together, by %s', async (_, write) => {
        await write();
        expect(await periods()).toEqual(MOVED);
        expect(await seasons()).toEqual([
          [110, 2],
          [10, 1],
        ]);
      });

      test('an overwritten bucket is corrected, or else reported and rebuilt', async () => {
        const overwrite = "UPDATE sale SET bucket = '2024-02' WHERE id = 2";
        await db.manager.query(overwrite);
        expect(await periods()).toEqual(START);

        // The total agrees with the wrong bucket, and the journal knows of neither.
        await db.place.bare(overwrite);
        await db.place.bare("UPDATE period SET total = 60 WHERE name = '2024-02'");
        const tables =
          database.name === 'sqlite'
            ? "SELECT name FROM sqlite_master WHERE type = 'table'"
            : 'SELECT tablename FROM pg_tables WHERE schemaname = current_schema()';
        const journal = (await rows(tables)).flat().find((name) => name.endsWith('journal'));
        await db.place.bare(`DELETE FROM ${journal}`);
        const { mismatches } = await verify(db.dataSource);
        const [bucket, ...others] = mismatches;
        expect(bucket).toEqual({
          entity: 'Sale',
          id: 2,
          field: 'bucket',
          stored: '2024-02',
          expected: '2024-01',
        });
        expect(others).not.toEqual([]);
        for (const other of others) {
          expect(other).toMatchObject({
            expected: undefined,
            error: "It can't be checked while Sale.bucket is wrong.",
          });
        }
        await rebuild(db.dataSource);
        expect(await periods()).toEqual(START);
      });
    });

    describe('in a composite key', () => {
      @Entity()
      @Reactive()
      class Shelf {
        @PrimaryColumn('integer') room: number;
        @PrimaryColumn('text') letter: string;
        @OneToMany(() => Book, (book) => book.shelf) books: Book[];
        @Rollup({ sum: 'books.pages', store: INTEGER }) readonly pages: number;
      }
      @Entity()
      @Reactive()
      class Book {
        @PrimaryColumn('integer') id: number;
        @Column('integer') room: number;
        @Column('text') title: string;
        @Column('integer') pages: number;
        @Computed({ dependsOn: ['title'], store: TEXT }) get letter(): string {
          return this.title[0];
        }
        @ManyToOne(() => Shelf, (shelf) => shelf.books, key)
        @JoinColumn(['room', 'letter'].map((name) => ({ name, referencedColumnName: name })))
        shelf: Shelf;
      }
      const db = useEntities(database, [Shelf, Book]);

      test('either part moves the row, or both', async () => {
        await db.manager.query(
          "INSERT INTO shelf (room, letter) VALUES (1, 'A'), (1, 'B'), (2, 'A'), (2, 'B')",
        );
        for (const [sql, expected] of [
          ["INSERT INTO book (id, room, title, pages) VALUES (1, 1, 'Ada', 5)", [5, 0, 0, 0]],
          ["UPDATE book SET title = 'Beloved'", [0, 5, 0, 0]],
          ['UPDATE book SET room = 2', [0, 0, 0, 5]],
          ["UPDATE book SET room = 1, title = 'Atonement', pages = 6", [6, 0, 0, 0]],
        ] as const) {
          await db.manager.query(sql);
          const shelves = await db.place.bare('SELECT pages FROM shelf ORDER BY room, letter');
          expect(shelves.map(({ pages }) => pages)).toEqual(expected);
        }
      });
    });

    describe('that is a rollup', () => {
      @Entity()
      @Reactive()
      class Topic {
        @PrimaryColumn('integer') id: number;
        @OneToMany(() => Post, (post) => post.topic) posts: Post[];
        @Rollup({ max: 'posts.id', store: INTEGER }) readonly latestId: number;
        @ManyToOne(() => Post, { ...key, onDelete: 'SET NULL' })
        @JoinColumn({ name: 'latestId' })
        latest: Post | null;
        @Computed({ dependsOn: ['latest.body'], store: TEXT }) get preview(): string {
          return this.latest?.body ?? 'none';
        }
      }
      @Entity()
      class Post {
        @PrimaryColumn('integer') id: number;
        @Column('text') body: string;
        @ManyToOne(() => Topic, (topic) => topic.posts) topic: Topic;
      }
      const db = useEntities(database, [Topic, Post]);

      test('a getter reads the latest post', async () => {
        await db.manager.insert(Topic, [{ id: 1 }, { id: 2 }]);
        await db.manager.insert(
          Post,
          ['a', 'b', 'c'].map((body, id) => ({ id, body, topic: { id: 1 } })),
        );
        expect(await db.stored(Topic, 'preview')).toEqual({ 1: 'c', 2: 'none' });
        await db.manager.update(Post, 2, { body: 'edited' });
        expect(await db.stored(Topic, 'preview')).toEqual({ 1: 'edited', 2: 'none' });
        await db.manager.update(Post, 2, { topic: { id: 2 } });
        expect(await db.stored(Topic, 'preview')).toEqual({ 1: 'b', 2: 'edited' });
        await db.manager.delete(Post, [1, 2]);
        expect(await db.stored(Topic, 'preview')).toEqual({ 1: 'a', 2: 'none' });
      });
    });

    describe('that is referenced', () => {
      @Entity()
      @Reactive()
      class Tag {
        @PrimaryColumn('integer') id: number;
        @Column('text') name: string;
        @Computed({ dependsOn: ['name'], store: { ...TEXT, unique: true } }) get slug(): string {
          return this.name.toLowerCase();
        }
        @OneToMany(() => Note, (note) => note.tag) notes: Note[];
        @Rollup({ count: 'notes' }) readonly size: number;
      }
      @Entity()
      @Reactive()
      class Note {
        @PrimaryColumn('integer') id: number;
        @ManyToOne(() => Tag, (tag) => tag.notes, { ...key, onUpdate: 'CASCADE' })
        @JoinColumn({ name: 'slug', referencedColumnName: 'slug' })
        tag: Tag | null;
        @Computed({ dependsOn: ['tag.name'], store: TEXT }) get label(): string {
          return this.tag?.name ?? 'none';
        }
      }
      const db = useEntities(database, [Tag, Note]);
      const state = async () => [await db.stored(Tag, 'size'), await db.stored(Note, 'label')];

      test('both sides follow a new value', async () => {
        await db.manager.insert(Tag, { id: 1, name: 'Red' });
        await db.manager.query("INSERT INTO note (id, slug) VALUES (1, 'red')");
        expect(await state()).toEqual([{ 1: 1 }, { 1: 'Red' }]);
        await db.manager.update(Tag, 1, { name: 'Blue' });
        await db.manager.insert(Tag, { id: 2, name: 'RED' });
        // A foreign key takes the note along. Without one, it falls to the slug's next owner.
        expect(await state()).toEqual(
          createForeignKeyConstraints
            ? [{ 1: 1, 2: 0 }, { 1: 'Blue' }]
            : [{ 1: 0, 2: 1 }, { 1: 'RED' }],
        );
      });
    });

    describe('in a tree', () => {
      @Entity()
      @Reactive()
      class Part {
        @PrimaryColumn('integer') id: number;
        @Column('text') link: string;
        @Computed({ dependsOn: ['link'], store: INTEGER }) get parentId(): number | null {
          return this.link ? Number(this.link.slice(1)) : null;
        }
        @ManyToOne(() => Part, (part) => part.children, key)
        @JoinColumn({ name: 'parentId' })
        parent: Part | null;
        @OneToMany(() => Part, (part) => part.parent) children: Part[];
        @Rollup({ sum: 'children.size', store: INTEGER }) readonly below: number;
        @Computed({ dependsOn: ['below'], store: INTEGER }) get size(): number {
          return this.below + 1;
        }
        @Computed({ dependsOn: ['id', 'parent.path'], store: TEXT }) get path(): string {
          return `${this.parent?.path ?? ''}/${this.id}`;
        }
      }
      const db = useEntities(database, [Part]);

      test('values climb and descend, and a loop is refused', async () => {
        await db.manager.insert(
          Part,
          ['', '#0', '#1', ''].map((link, id) => ({ id, link })),
        );
        expect(await db.stored(Part, 'size')).toEqual({ 0: 3, 1: 2, 2: 1, 3: 1 });
        await db.manager.update(Part, 1, { link: '#3' });
        await expect(db.manager.update(Part, 3, { link: '#2' })).rejects.toThrow(CycleError);
        expect(await db.stored(Part, 'size')).toEqual({ 0: 1, 1: 2, 2: 1, 3: 3 });
        expect(await db.stored(Part, 'path')).toEqual({ 0: '/0', 1: '/3/1', 2: '/3/1/2', 3: '/3' });
      });
    });
  });

  test.each([
    ['a column beyond the relation', 'team.id', 'id'],
    ['a rollup over the relation', 'league.size', 'id'],
    ['a getter that reads through the relation', 'teamId', 'id'],
    ['a rollup over the relation, as the referenced column', 'id', 'size'],
  ])('may not depend on %s', async (_, ofPlayer, ofTeam) => {
    const key = { createForeignKeyConstraints: false };
    @Entity()
    @Reactive()
    class Team {
      @PrimaryColumn('integer') id: number;
      @Computed({ dependsOn: [ofTeam], store: { ...INTEGER, unique: true } }) get code(): number {
        return 1;
      }
      @OneToMany(() => Player, (player) => player.team) players: Player[];
      @Rollup({ count: 'players' }) readonly size: number;
    }
    @Entity()
    @Reactive()
    class Player {
      @PrimaryColumn('integer') id: number;
      @Computed({ dependsOn: [ofPlayer], store: INTEGER }) get code(): number {
        return 1;
      }
      @ManyToOne(() => Team, (team) => team.players, key)
      @JoinColumn({ name: 'code', referencedColumnName: 'code' })
      team: Team;
      @ManyToOne(() => Team, key) league: Team;
      @Computed({ dependsOn: ['team.id'], store: INTEGER }) get teamId(): number {
        return this.team?.id;
      }
    }
    const opening = database.open([Team, Player], { synchronize: false }).then(() => 'opened');
    await expect(opening).rejects.toThrow(DefinitionError);
    await expect(opening).rejects.toThrow(/\.code/);
  });
});

describeEachDatabase('a stored join column that is also added up', (database) => {
  @Entity()
  class Bin {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Part, (part) => part.bin) parts: Part[];
    @Rollup({ sum: 'parts.size', store: INTEGER }) readonly total: number;
  }
  @Entity()
  class Part {
    @PrimaryColumn('integer') id: number;
    @Column('integer') radius: number;
    @Computed({ dependsOn: ['radius'], store: INTEGER }) get size(): number {
      return 2 * this.radius;
    }
    @ManyToOne(() => Bin, (bin) => bin.parts) @JoinColumn({ name: 'size' }) bin: Bin;
  }
  const db = useEntities(database, [Bin, Part]);

  test('leaves the old owner with its old value, and joins the new one with its new', async () => {
    await db.manager.insert(Bin, [{ id: 4 }, { id: 20 }]);
    await db.manager.query('INSERT INTO part (id, radius) VALUES (1, 2), (2, 2)');
    await db.manager.update(Part, 1, { radius: 10 });
    expect(await db.stored(Bin, 'total')).toEqual({ 4: 4, 20: 20 });
  });
});
