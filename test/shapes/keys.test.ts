import {
  Column,
  type ColumnOptions,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { type TestDatabase, describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

function entitiesWith(key: ColumnOptions) {
  @Entity('team')
  @Reactive()
  class Team {
    @PrimaryColumn(key as object) id: unknown;
    @Column('text') name: string;
    @OneToMany(() => Player, (player) => player.team) players: Player[];

    @Rollup({ sum: 'players.points', store: INTEGER }) readonly points: number;
    @Rollup({ max: 'players.goals', store: INTEGER }) readonly best: number | null;
  }

  @Entity('player')
  @Reactive()
  class Player {
    @PrimaryColumn(key as object) id: unknown;
    @Column('integer') goals: number;
    @ManyToOne(() => Team, (team) => team.players, { onUpdate: 'CASCADE' }) team: Team;

    @Computed({ dependsOn: ['goals', 'team.name'], store: INTEGER })
    get points(): number {
      return this.goals * this.team.name.length;
    }
  }
  return { Team, Player };
}

const moments = [1, 2, 3].map((ms) => new Date(Date.UTC(2024, 2, 31, 1, 30, 0, ms)));

const keysOf = ({ name, timestamp }: TestDatabase): [string, ColumnOptions, unknown[]][] => [
  ['zero and negative', { type: 'integer' }, [0, -1, -2]],
  ['uuid', { type: 'uuid' }, [1, 2, 3].map((n) => `0000000${n}-aaaa-4bbb-8ccc-dddddddddddd`)],
  ['text that looks like a number', { type: 'text' }, ['1', '01', '1.0']],
  ['text that differs in case or spaces', { type: 'varchar' }, ['a', 'A', 'a ']],
  ['text with punctuation', { type: 'text' }, [`it's "q"`, '{a,b}\\', '["ü", 😀]']],
  ['text like JavaScript and SQL words', { type: 'text' }, ['__proto__', 'NULL', 'constructor']],
  [
    'bigint beyond 2^53',
    { type: 'bigint' },
    ['9007199254740992', '9007199254740993', '9223372036854775807'],
  ],
  ['decimal', { type: 'decimal', precision: 6, scale: 2 }, ['1.50', '2.00', '100.05']],
  ['date', { type: 'date' }, ['2024-02-28', '2024-02-29', '1999-12-31']],
  ['timestamp', { type: timestamp }, moments],
  [
    'binary',
    { type: name === 'sqlite' ? 'blob' : 'bytea' },
    [[0], [0, 0], [255, 39]].map((bytes) => Buffer.from(bytes)),
  ],
];

describeEachDatabase('keys', (database) => {
  describe.each(keysOf(database))('%s', (_, key, [a, b, c]) => {
    const { Team, Player } = entitiesWith(key);
    const db = useEntities(database, [Team, Player]);
    const teams = () => db.place.bare('SELECT points, best FROM team ORDER BY name');

    test('identify their rows through inserts, edits, moves and a change of key', async () => {
      const { manager } = db;
      await manager.insert(Team, [
        { id: a, name: 'x' },
        { id: b, name: 'yy' },
      ]);
      await manager.insert(Player, [
        { id: a, goals: 1, team: { id: a } },
        { id: b, goals: 10, team: { id: a } },
        { id: c, goals: 100, team: { id: b } },
      ]);
      expect(await teams()).toEqual([
        { points: 11, best: 10 },
        { points: 200, best: 100 },
      ]);

      await manager.update(Player, { goals: 1 }, { goals: 2 });
      await manager.update(Team, { name: 'yy' }, { name: 'yyy', id: c });
      expect(await teams()).toEqual([
        { points: 12, best: 10 },
        { points: 300, best: 100 },
      ]);

      await manager.query(`UPDATE player SET "teamId" = (SELECT id FROM team WHERE name = 'yyy')`);
      expect(await teams()).toEqual([
        { points: 0, best: null },
        { points: 336, best: 100 },
      ]);
    });

    test('find the row of a saved entity', async () => {
      const team = await db.manager.save(db.manager.create(Team, { id: b, name: 'yy' }));
      const player = db.manager.create(Player, { id: c, goals: 4 });
      player.team = team;
      await db.manager.save(player);
      expect([player.points, team.points, team.best]).toEqual([8, 8, 4]);
    });
  });
});

@Entity()
@Reactive()
class Thread {
  @PrimaryGeneratedColumn('uuid') id: string;
  @ManyToOne(() => Thread, (thread) => thread.replies) parent: Thread | null;
  @OneToMany(() => Thread, (thread) => thread.parent, { cascade: true }) replies: Thread[];
  @Rollup({ count: 'replies' }) readonly replyCount: number;
}

describeEachDatabase('generated uuid keys', (database) => {
  const db = useEntities(database, [Thread]);

  test('are known in time for a cascaded save', async () => {
    const thread = await db.manager.save(
      db.manager.create(Thread, { replies: [{ replies: [{}] }, {}] }),
    );
    expect(thread).toMatchObject({
      replyCount: 2,
      replies: [{ replyCount: 1 }, { replyCount: 0 }],
    });
  });
});
