import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'pg';
import {
  Column,
  type DataSource,
  Entity,
  type EntityManager,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import {
  Computed,
  Reactive,
  Rollup,
  SchemaError,
  flush,
  rebuild,
  status,
  watch,
} from 'typeorm-computed';
import { Budget, Expense } from '../format/entities';
import { type Entities, type Options, type Place, describePostgres } from '../support/databases';
import { Entry, LEDGER, SEEDED, UNLUCKY, openLedger, stored, totalsBySql } from '../support/ledger';

const JOURNAL = 'typeorm_computed_v2_journal';
const ROLE = `test_${randomBytes(6).toString('hex')}`;
const PASSWORD = randomBytes(12).toString('hex');
const grantOn = (journal: string) =>
  new RegExp(`GRANT SELECT, INSERT, UPDATE, DELETE ON "\\w+"\\.${journal} TO "${ROLE}"$`);

/** It is VOLATILE, as a function is by default, so a SELECT of it may write. */
const TWICE = `CREATE FUNCTION twice(integer) RETURNS integer LANGUAGE sql AS 'SELECT $1 * 2'`;
const SECURE = `ALTER TABLE entry ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON entry USING (id < 3)`;
const WAYS = ['logs in', 'comes by -c role', 'comes by SET ROLE', 'comes by SET LOCAL ROLE'];

@Entity({ synchronize: false })
@Reactive()
class Reading {
  @PrimaryColumn('integer') id: number;
  @Column('integer') n: number;
  @Computed({ dependsOn: ['n'], store: { type: 'integer' } }) get doubled(): number {
    return this.n * 2;
  }
}

async function asAdmin(sql: string) {
  const client = new Client(process.env.POSTGRES_URL);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

/** Gives the role every right on the application's tables, and these on the journal. */
async function grant(place: Place, rights: string, journal = JOURNAL) {
  const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
  await place.bare(`GRANT USAGE ON SCHEMA ${schema} TO ${ROLE};
    GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ${ROLE}; REVOKE ALL ON ${journal} FROM ${ROLE};
    ${rights && `GRANT ${rights} ON ${journal} TO ${ROLE}`}`);
}

/** @param way One of `WAYS`, or else settings for the tables' owner. */
async function connect(place: Place, way: string, entities: Entities = LEDGER) {
  const url = new URL(process.env.POSTGRES_URL);
  if (way === 'logs in') Object.assign(url, { username: ROLE, password: PASSWORD });
  const more = way === 'comes by -c role' ? `-c role=${ROLE}` : way.startsWith('-c') ? way : '';
  const extra = { options: `${place.options.extra.options} ${more}` };
  const app = place.dataSource(entities, { url: url.href, extra, poolSize: 1 } as Options);
  const log = jest.spyOn(app.logger, 'log');
  await app.initialize();
  // Behind the data source, so that it can't know of the switch from the text of a statement.
  if (way === 'comes by SET ROLE') await app.driver['master'].query(`SET ROLE ${ROLE}`);

  const transact = <T>(work: (manager: EntityManager) => Promise<T>, isolation?: 'SERIALIZABLE') =>
    app.transaction(isolation ?? 'READ COMMITTED', async (manager) => {
      if (way === 'comes by SET LOCAL ROLE') await manager.query(`SET LOCAL ROLE ${ROLE}`);
      return work(manager);
    });
  const warnings = () =>
    log.mock.calls.filter(([level]) => level === 'warn').map(([, text]) => text);
  return { app, transact, warnings };
}

const readOnly = (app: DataSource, sql: string) =>
  app.transaction(async (manager) => {
    await manager.query('SET TRANSACTION READ ONLY');
    return manager.query(sql);
  });

describePostgres('rights', (database) => {
  beforeAll(() =>
    asAdmin(`CREATE ROLE ${ROLE} LOGIN PASSWORD '${PASSWORD}'; GRANT ${ROLE} TO CURRENT_USER`),
  );
  afterAll(() => asAdmin(`DROP ROLE ${ROLE}`));

  async function ledger(rights: string, sql = '') {
    const { place, dataSource: owner } = await openLedger(database);
    await place.bare(`${TWICE}; ${sql}`);
    await grant(place, rights);
    const bare = { query: place.bare };
    const entries = () => place.bare(`SELECT writer, topic, key FROM ${JOURNAL} ORDER BY 1, 2, 3`);
    return { place, owner, bare, entries };
  }

  test('a role needs no right on the columns of a child that no field reads', async () => {
    @Entity()
    @Reactive()
    class Team {
      @PrimaryColumn('integer') id: number;
      @OneToMany(() => Member, (member) => member.team) members: Member[];
      @Rollup({ max: 'members.age', store: { type: 'integer' } }) readonly oldest: number;
    }
    @Entity()
    class Member {
      @PrimaryColumn('integer') id: number;
      @Column('integer') age: number;
      @Column('text', { nullable: true }) password: string;
      @ManyToOne(() => Team, (team) => team.members) team: Team;
    }
    const place = await database.create();
    await (await place.open([Team, Member])).manager.insert(Team, { id: 1 });
    await grant(place, 'INSERT');
    await place.bare(
      `REVOKE SELECT ON member FROM ${ROLE}; GRANT SELECT (id, age, "teamId") ON member TO ${ROLE}`,
    );
    const { app } = await connect(place, 'logs in', [Team, Member]);
    await app.query('INSERT INTO member (id, age, "teamId") VALUES (1, 30, 1), (2, 40, 1)');
    expect(await place.bare('SELECT oldest FROM team')).toEqual([{ oldest: 40 }]);
  });

  async function partitioned(rights: string) {
    const place = await database.create();
    await place.bare(`${TWICE};
      CREATE TABLE reading (id integer PRIMARY KEY, n integer, doubled integer) PARTITION BY RANGE (id);
      CREATE TABLE low PARTITION OF reading FOR VALUES FROM (0) TO (10)`);
    await place.open([Reading]);
    await grant(place, rights);
    return place;
  }

  async function format1(rights: string) {
    const place = await database.create();
    const dump = readFileSync(join(__dirname, '../format/format-1.postgres.sql'), 'utf8');
    for (const statement of [...dump.split(';\n\n'), TWICE]) await place.bare(statement);
    await place.open([Budget, Expense], { synchronize: false });
    await grant(place, rights, 'typeorm_computed_v1_journal');
    return place;
  }

  describe('a statement that might have written, and made no entries,', () => {
    test('works on a read-only connection, whatever others have left pending', async () => {
      const { place } = await ledger('');
      const { app, warnings } = await connect(place, '-c default_transaction_read_only=on');
      await place.bare('UPDATE entry SET quantity = 5');
      expect(await app.query('SELECT twice(1)')).toEqual([{ twice: 2 }]);
      expect(warnings()).toEqual([]);
    });

    test('works in a read-only transaction, which is followed by a catch-up', async () => {
      const { place, bare } = await ledger('');
      const { app } = await connect(place, '');
      await app.query('CREATE TEMPORARY TABLE scratch (n integer)');
      await place.bare('UPDATE entry SET quantity = 5');
      await readOnly(app, 'INSERT INTO scratch VALUES (twice(1))');
      expect(await stored(bare)).toEqual(await totalsBySql(bare));
    });

    test('notices a dropped trigger in a read-only transaction', async () => {
      const { place } = await ledger('');
      const { app } = await connect(place, '');
      await place.bare('ALTER TABLE entry DISABLE TRIGGER USER');
      await expect(readOnly(app, 'SELECT twice(1)')).rejects.toThrow(SchemaError);
    });

    test('notices a new partition in a read-only transaction', async () => {
      const place = await partitioned('');
      const { app } = await connect(place, '', [Reading]);
      await place.bare(`CREATE TABLE high (LIKE reading); INSERT INTO high VALUES (10, 4);
        ALTER TABLE reading ATTACH PARTITION high FOR VALUES FROM (10) TO (20)`);
      await readOnly(app, 'SELECT twice(1)');
      expect(await place.bare('SELECT doubled FROM reading')).toEqual([{ doubled: 8 }]);
    });

    test('works in a read-only transaction on format 1', async () => {
      const { app } = await connect(await format1(''), '', [Budget, Expense]);
      expect(await readOnly(app, 'SELECT twice(1)')).toEqual([{ twice: 2 }]);
    });

    test.each(['', 'ALL'])("works read-only under a policy, with rights '%s'", async (rights) => {
      const { place } = await ledger(rights, SECURE);
      const { app, warnings } = await connect(place, 'logs in');
      expect(await readOnly(app, 'SELECT twice(1)')).toEqual([{ twice: 2 }]);
      expect(warnings()).toEqual([]);
    });

    test.each(WAYS)('works for a role with no rights on the journal that %s', async (way) => {
      const { place } = await ledger('', 'CREATE TABLE other (n integer)');
      const { transact, warnings } = await connect(place, way);
      await transact((manager) => manager.query('INSERT INTO other VALUES (twice(1))'));
      expect(await place.bare('SELECT n FROM other')).toEqual([{ n: 2 }]);
      expect(warnings()).toEqual([]);
    });
  });

  describe('a role that may only insert into the journal', () => {
    test.each(WAYS)('writes atomically with right totals if it %s', async (way) => {
      const { place, bare, entries } = await ledger('INSERT');
      const { transact, warnings } = await connect(place, way);
      await transact((manager) => manager.save(Entry, { id: 4, quantity: 3, folderId: 3 }));
      await transact((manager) => manager.query('UPDATE folder SET "parentId" = 9 WHERE id = 2'));
      await transact((manager) => manager.delete(Entry, 1), 'SERIALIZABLE');
      await expect(
        transact((manager) => manager.update(Entry, 2, { quantity: UNLUCKY })),
      ).rejects.toThrow('unlucky');

      expect(await stored(bare)).toEqual({ 1: 70, 2: 20, 3: 70, 9: 20 });
      expect(await stored(bare)).toEqual(await totalsBySql(bare));
      expect([await entries(), warnings()]).toEqual([[], []]);
    });

    test("leaves other writers' entries for a role that may take them", async () => {
      const { place, owner, bare, entries } = await ledger('INSERT');
      await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
      const pending = await entries();
      const { transact, warnings } = await connect(place, 'logs in');
      await transact((manager) => manager.update(Entry, 1, { quantity: 7 }), 'SERIALIZABLE');
      expect([await entries(), warnings()]).toEqual([pending, []]);
      await flush(owner);
      expect(await stored(bare)).toEqual(await totalsBySql(bare));
    });

    test('mends a value that was set aside', async () => {
      const { place, owner, bare } = await ledger('INSERT');
      await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
      expect((await flush(owner)).setAside).not.toEqual([]);
      const { app, warnings } = await connect(place, 'logs in');
      await app.manager.update(Entry, 1, { quantity: 6 });
      expect(await stored(bare)).toEqual(await totalsBySql(bare));
      expect([(await status(owner)).setAside, warnings()]).toEqual([[], []]);
    });

    test('writes to a partitioned table', async () => {
      const place = await partitioned('INSERT');
      const { app, warnings } = await connect(place, 'logs in', [Reading]);
      await app.query('CREATE TEMPORARY TABLE scratch (n integer)');
      await app.manager.insert(Reading, { id: 1, n: 4 });
      expect(await place.bare('SELECT doubled FROM reading')).toEqual([{ doubled: 8 }]);
      expect(warnings()).toEqual([]);
    });

    test("gets no other writer's entries from the guard, and can't lose one", async () => {
      const { place, owner, entries } = await ledger('INSERT');
      await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
      await flush(owner);
      const { app } = await connect(place, 'logs in');
      await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
      const before = await entries();
      const [{ name, home }] =
        await place.bare(`SELECT proname AS name, pronamespace AS home FROM pg_proc
        WHERE pronamespace = current_schema()::regnamespace AND proname LIKE '%\\_take'`);
      const call = (sql: string) => app.driver['master'].query(`SELECT ${sql} AS result`);

      for (const receipt of ['NULL', `''`, `'another'`]) {
        const { rows } = await call(`${name}(${home}, 100, ${receipt})`);
        expect(rows[0].result.entries).toBeNull();
      }
      await expect(call(`typeorm_computed_v2_take_0(${home}, 100, 1)`)).rejects.toThrow('denied');
      expect(await entries()).toEqual(before);
      const [{ topic, key }] = before;
      await call(`${String(name).replace(/take$/, 'reclaim')}(${home}, '${topic}', '{${key}}')`);
      expect(await entries()).toHaveLength(before.length);
    });

    test.each<[string, (app: DataSource) => Promise<unknown>]>([
      ['flush', flush],
      ['status', status],
      ['rebuild', rebuild],
      [
        'watch',
        (app) =>
          new Promise((_, reject) => {
            const watcher = watch(app, {
              onError: (error) => void watcher.stop().then(() => reject(error)),
            });
          }),
      ],
    ])('is told by %s which GRANT it needs, and that one is enough', async (_, run) => {
      const { place, bare } = await ledger('INSERT');
      const { app } = await connect(place, 'logs in');
      await place.bare('UPDATE entry SET quantity = 5');
      const message = await run(app).then(String, (error: Error) => error.message);
      expect(message).toMatch(grantOn(JOURNAL));
      await place.bare(grantOn(JOURNAL).exec(message)[0]);
      await flush(app);
      expect(await stored(bare)).toEqual(await totalsBySql(bare));
    });

    test('is refused under row-level security, and nothing is written', async () => {
      const { place, bare, entries } = await ledger('INSERT', SECURE);
      const { app } = await connect(place, 'logs in');
      await expect(app.manager.update(Entry, 1, { quantity: 7 })).rejects.toThrow(grantOn(JOURNAL));
      expect([await totalsBySql(bare), await entries()]).toEqual([SEEDED, []]);
    });

    test('writes under row-level security where the connection may become the owner', async () => {
      const { place, bare } = await ledger('INSERT', SECURE);
      const { app, warnings } = await connect(place, 'comes by -c role');
      await app.manager.update(Entry, 1, { quantity: 7 });
      expect([await stored(bare), warnings()]).toEqual([{ ...SEEDED, 1: 130, 2: 90 }, []]);
    });

    test('is refused on format 1, and nothing is written', async () => {
      const place = await format1('INSERT');
      const { app } = await connect(place, 'logs in', [Budget, Expense]);
      await expect(app.manager.update(Expense, 1, { units: 99 })).rejects.toThrow(
        grantOn('typeorm_computed_v1_journal'),
      );
      expect(await place.bare('SELECT FROM expense WHERE units = 99')).toEqual([]);
    });
  });

  test('a role that may only read the journal gets its status', async () => {
    const { place } = await ledger('SELECT');
    const { app } = await connect(place, 'logs in');
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    expect(await status(app)).toMatchObject({ pending: 1 });
  });
});
