import {
  Column,
  type DataSource,
  Entity,
  type EntityManager,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup, flush } from 'typeorm-computed';
import { type Place, describePostgres } from '../support/databases';

const JOURNAL = 'typeorm_computed_v2_journal';
const TABLES = ['team', 'player', 'goal', 'badge', 'player_badges_badge', 'round', JOURNAL];
/** Set PLAN_ROWS to measure with more. */
const MANY = Number(process.env.PLAN_ROWS ?? 4000);
/** A plan that scans a table for each row reads thousands of rows for each. */
const LINEAR = 150 * MANY;
const INTEGER = { type: 'integer' } as const;

@Entity()
@Reactive()
class Team {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) step: number;
  @ManyToOne(() => Team, (team) => team.children) parent: Team | null;
  @OneToMany(() => Team, (team) => team.parent) children: Team[];
  @OneToMany(() => Player, (player) => player.team) players: Player[];
  @Rollup({ count: 'children' }) readonly width: number;
  @Rollup({ sum: 'players.goals.points', store: INTEGER }) readonly points: number;
  @Computed({ dependsOn: ['step', 'parent.level'], store: INTEGER }) get level(): number {
    return (this.parent?.level ?? 0) + this.step;
  }
}

@Entity()
class Badge {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) worth: number;
}

@Entity()
@Reactive()
class Player {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Team, (team) => team.players) team: Team;
  @OneToMany(() => Goal, (goal) => goal.player) goals: Goal[];
  @ManyToMany(() => Badge) @JoinTable() badges: Badge[];
  @Rollup({ countDistinct: 'goals.points', store: INTEGER }) readonly kinds: number;
  @Rollup({ sum: 'badges.worth', store: INTEGER }) readonly worth: number;
}

@Entity()
class Goal {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { default: 1 }) points: number;
  @ManyToOne(() => Player, (player) => player.goals) player: Player;
}

@Entity()
@Reactive()
class Round {
  @PrimaryColumn('integer') season: number;
  @PrimaryColumn('integer') id: number;
  @Computed({ dependsOn: ['id'], store: INTEGER }) get next(): number {
    return this.id + 1;
  }
}

/** Rows `from` to `to` of each table. `owner` is SQL for the team or player that row `i` belongs to. */
function rows(from: number, to: number, owner: string): string {
  const each = `FROM generate_series(${from}, ${to}) AS i`;
  return `INSERT INTO team (id, "parentId") SELECT i, nullif(1, i) ${each};
    INSERT INTO player (id, "teamId") SELECT i, ${owner} ${each};
    INSERT INTO goal (id, "playerId") SELECT i, ${owner} ${each};
    INSERT INTO badge (id) SELECT i ${each};
    INSERT INTO player_badges_badge ("playerId", "badgeId") SELECT ${owner}, i ${each};
    INSERT INTO round (season, id) SELECT 1, i ${each}`;
}

/** Every stored value that differs from what plain SQL makes of the inputs. */
const WRONG = `WITH RECURSIVE levels AS (SELECT id, step AS level FROM team WHERE "parentId" IS NULL
    UNION ALL SELECT team.id, levels.level + step FROM levels JOIN team ON "parentId" = levels.id)
  SELECT 'level', id FROM (SELECT id, level FROM team EXCEPT SELECT * FROM levels) AS wrong
  UNION ALL SELECT 'points', id FROM (SELECT id, points FROM team WHERE points IS DISTINCT FROM 0
    EXCEPT SELECT "teamId", sum(points) FROM goal JOIN player ON player.id = "playerId" GROUP BY 1) AS wrong
  UNION ALL SELECT 'worth', id FROM (SELECT "playerId" AS id, sum(worth) FROM player_badges_badge
    JOIN badge ON id = "badgeId" GROUP BY 1 EXCEPT SELECT id, worth FROM player) AS wrong
  UNION ALL SELECT 'next', id FROM round WHERE next IS DISTINCT FROM id + 1`;

/** How many rows of each table `work` and its recomputation read. */
function rowsRead(dataSource: DataSource, work: (manager: EntityManager) => Promise<unknown>) {
  return dataSource.transaction(async (manager) => {
    const counts = (): Promise<{ name: string; scanned: number; fetched: number }[]> =>
      manager.query(`SELECT relname AS name, seq_tup_read::float AS scanned, idx_tup_fetch::float AS fetched
        FROM pg_stat_xact_user_tables WHERE schemaname = current_schema() ORDER BY 1`);
    const before = await counts();
    await work(manager);
    const read = (await counts()).map(({ name, scanned, fetched }, index) => ({
      name,
      scanned: scanned - before[index].scanned,
      all: scanned + fetched - before[index].scanned - before[index].fetched,
    }));
    return {
      total: read.reduce((sum, { all }) => sum + all, 0),
      journalScan: read.find(({ name }) => name === JOURNAL).scanned,
    };
  });
}

describePostgres('plans', (database) => {
  let place: Place;
  let dataSource: DataSource;
  const open = (more = {}) =>
    place.open([Team, Player, Goal, Badge, Round], { poolSize: 1, ...more });
  const analyse = () => place.bare(`ANALYZE ${TABLES}`);
  const readBy = (sql: string) => rowsRead(dataSource, (manager) => manager.query(sql));

  /** PostgreSQL settles on one plan for a statement after five runs. */
  async function settlePlans() {
    for (let run = 0; run < 8; run++) {
      await dataSource.query(`UPDATE goal SET points = points + 1 WHERE id = 1;
        UPDATE team SET step = step + 1 WHERE id = 2; UPDATE badge SET worth = worth + 1 WHERE id = 1`);
    }
  }

  /** Another connection writes and computes, so that the one under test is told nothing. */
  async function elsewhere(sql: string) {
    await (await open({ synchronize: false })).query(sql);
  }

  beforeEach(async () => {
    place = await database.create();
    dataSource = await open();
    for (const table of TABLES)
      await place.bare(`ALTER TABLE ${table} SET (autovacuum_enabled = off)`);
    await dataSource.query(rows(1, 2, 'i'));
  });
  afterEach(async () => {
    await analyse();
    expect(await place.bare(WRONG)).toEqual([]);
  });

  const histories: Record<string, () => Promise<unknown>> = {
    'were never analysed': async () => {},
    'were analysed while nearly empty': analyse,
    'were analysed and have shrunk': async () => {
      await dataSource.query(rows(3, MANY, 'i'));
      await analyse();
      await dataSource.query(`TRUNCATE team, player, goal, badge, player_badges_badge, round`);
      await dataSource.query(rows(1, 2, 'i'));
    },
    'were analysed with all their rows deleted': async () => {
      await dataSource.query(rows(3, 500, 'i'));
      for (const table of ['player_badges_badge', 'goal', 'player', 'badge', 'team', 'round'])
        await dataSource.query(`DELETE FROM ${table}`);
      await analyse();
      await dataSource.query(rows(1, 2, 'i'));
    },
    'were analysed with one owner for all rows': async () => {
      await dataSource.query(rows(3, MANY, '1'));
      await analyse();
    },
  };

  test.each(Object.keys(histories))('keep bulk writes linear where tables %s', async (history) => {
    await histories[history]();
    await settlePlans();
    const insert = await readBy(rows(MANY + 1, 2 * MANY, 'i'));
    expect(insert.journalScan).toBe(0);
    expect(insert.total).toBeLessThan(LINEAR);
    expect((await readBy('UPDATE team SET step = 5 WHERE id = 1')).total).toBeLessThan(LINEAR);
    expect((await readBy('UPDATE goal SET points = 3')).total).toBeLessThan(LINEAR);
  });

  test('stay linear after another connection has put many rows under one owner', async () => {
    await analyse();
    await settlePlans();
    await elsewhere(rows(3, MANY, '1'));
    expect((await readBy('UPDATE goal SET points = 3 WHERE id = 1')).total).toBeLessThan(LINEAR);
    expect((await readBy('UPDATE team SET step = 5 WHERE id = 1')).total).toBeLessThan(LINEAR);
  });

  test('stay linear after another connection has made a deep tree', async () => {
    await analyse();
    await settlePlans();
    await elsewhere(
      `INSERT INTO team (id, "parentId") SELECT i, i - 1 FROM generate_series(3, ${MANY}) AS i`,
    );
    const { total } = await readBy(`UPDATE team SET step = 5 WHERE id = ${MANY}`);
    expect(total).toBeLessThan(LINEAR);
  });

  test("don't read a large owner's rows for a write to a small one", async () => {
    await dataSource.query(rows(3, MANY, '1'));
    await analyse();
    await settlePlans();
    const { total } = await readBy(`UPDATE goal SET points = 3 WHERE id = 2;
      UPDATE team SET step = 5 WHERE id = 2; UPDATE badge SET worth = 2 WHERE id = 2`);
    expect(total).toBeLessThan(MANY / 10);
  });

  describe('that were made for small tables are replaced', () => {
    const SMALL_WRITE = 'UPDATE goal SET points = points + 1 WHERE id = 2';
    // Below this size, even a fresh plan may find a scan cheapest.
    const GROWTH = `INSERT INTO player (id, "teamId") SELECT i, 1 FROM generate_series(3, 20000) AS i`;
    let now: number;
    beforeEach(async () => {
      now = 0;
      jest.spyOn(performance, 'now').mockImplementation(() => now);
      await analyse();
      await settlePlans();
    });
    afterEach(() => jest.restoreAllMocks());

    test('once the connection has inserted many rows', async () => {
      await dataSource.query(GROWTH);
      expect((await readBy(SMALL_WRITE)).total).toBeLessThan(MANY / 10);
    });

    test('once they have run for long, if another connection inserted the rows', async () => {
      await elsewhere(GROWTH);
      jest.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
      await readBy(SMALL_WRITE);
      expect((await readBy(SMALL_WRITE)).total).toBeLessThan(MANY / 10);
    });
  });

  test("catch up with another program's bulk write without scanning for each row", async () => {
    await analyse();
    await settlePlans();
    await flush(dataSource);
    await place.bare(rows(3, MANY, 'i'));
    const read = async () => {
      await dataSource.query('SELECT pg_stat_force_next_flush()');
      const [{ sum }] = await place.bare(
        `SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables WHERE schemaname = current_schema()`,
      );
      return Number(sum);
    };
    const before = await read();
    await flush(dataSource);
    expect((await read()) - before).toBeLessThan(LINEAR);
  });

  test("keep the journal's guard on indexes after the tables have grown", async () => {
    await analyse();
    const [{ count, home }] = await place.bare(
      `SELECT proname AS count, pronamespace AS home FROM pg_proc
      WHERE pronamespace = current_schema()::regnamespace AND proname LIKE '%\\_count'`,
    );
    const ask = (manager: Pick<EntityManager, 'query'>) =>
      manager.query(
        `SELECT ${count}(ARRAY[i::text], 'team (id)', ${home}) FROM generate_series(1, 20) AS i`,
      );
    await ask(dataSource);
    await elsewhere(rows(3, MANY, 'i'));
    expect((await rowsRead(dataSource, ask)).total).toBeLessThan(100);
  });
});
