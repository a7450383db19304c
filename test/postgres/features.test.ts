import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Client } from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, QueryFailedError } from 'typeorm';
import { Computed, Reactive, Rollup, deferred, flush, rebuild } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describePostgres } from '../support/databases';
import { Entry, Folder, LEDGER, SEEDED, openLedger, stored } from '../support/ledger';

const LONG = 'a_name_that_fills_nearly_all_of_the_sixty_three_bytes_allowed_';
const STATES = ['open', "it's shut"];

describePostgres('features', (database) => {
  test('tables in other schemas, with long names, enums, timestamptz, numeric and bigint', async () => {
    const place = await database.create();
    const elsewhere = await database.create();
    const [{ current_schema: schema }] = await elsewhere.bare('SELECT current_schema()');

    @Entity(`${LONG}1`)
    @Reactive()
    class Desk {
      @PrimaryColumn('text') id: string;
      @OneToMany(() => Ticket, (ticket) => ticket.desk) tickets: Ticket[];
      @Rollup({
        sum: 'tickets.bytes',
        where: { state: STATES[1] },
        store: { type: 'bigint', name: `${LONG}b` },
      })
      readonly bytes: string;
      @Rollup({ sum: 'tickets.share', store: { type: 'numeric' } }) readonly share: string;
      @Rollup({ max: 'tickets.at', store: { type: 'timestamptz' } }) readonly latest: Date;

      @Computed({
        dependsOn: ['tickets.state'],
        store: { type: 'enum', enum: STATES, enumName: 'mood' },
      })
      get state(): string {
        return this.tickets.some(({ state }) => state === 'open') ? 'open' : STATES[1];
      }
    }

    @Entity(`${LONG}2`, { schema: schema as string })
    class Ticket {
      @PrimaryColumn('integer') id: number;
      @Column('enum', { enum: STATES, enumName: 'ticket_state' }) state: string;
      @Column('bigint') bytes: string;
      @Column('numeric') share: string;
      @Column('timestamptz') at: Date;
      @ManyToOne(() => Desk, (desk) => desk.tickets) desk: Desk;
    }

    const dataSource = await place.open([Desk, Ticket]);
    await dataSource.manager.insert(Desk, { id: 'open' });
    await dataSource.query(
      `INSERT INTO ${schema}.${LONG}2 VALUES (1, $1, 9007199254740993, 0.1234567890123456789012, '2030-01-01 00:00:00.000002+00', 'open'),
        (2, $1, 2, 1, '2030-01-01 00:00:00.000001+00', 'open'), (3, 'open', 5, 0, '2020-01-01', 'open')`,
      [STATES[1]],
    );
    await dataSource.manager.delete(Ticket, 3);
    expect(await dataSource.manager.findOneBy(Desk, {})).toMatchObject({
      bytes: '9007199254740995',
      share: '1.1234567890123456789012',
      state: STATES[1],
    });
    expect(await dataSource.query(`SELECT to_char(latest, 'US') AS micros FROM ${LONG}1`)).toEqual([
      { micros: '000002' },
    ]);
    await assertComputed(dataSource);
  });

  test('an enum as part of a primary key', async () => {
    @Entity()
    @Reactive()
    class Shift {
      @PrimaryColumn('enum', { enum: STATES }) state: string;
      @PrimaryColumn('integer') day: number;

      @Computed({ dependsOn: ['state', 'day'], store: { type: 'text' } })
      get label(): string {
        return `${this.state} ${this.day}`;
      }
    }
    const dataSource = await database.open([Shift]);
    const saved = await dataSource.manager.save(Shift, { state: STATES[1], day: 3 });
    expect(saved).toMatchObject({ label: "it's shut 3" });
    await assertComputed(dataSource);
  });

  test('without the schema option, triggers keep the search path that made them', async () => {
    const { dataSource, place } = await openLedger(database);
    const [{ current_schema: schema }] = await place.bare('SELECT current_schema()');
    await (await database.create()).bare(`UPDATE ${schema}.entry SET quantity = 1`);
    await flush(dataSource);
    expect(await stored(dataSource)).toEqual({ 1: 30, 2: 20, 3: 10, 9: 0 });
  });

  test('the schema option holds the journal too, whatever another program’s search path', async () => {
    const [home, other] = [await database.create(), await database.create()];
    const [{ current_schema: schema }] = await home.bare('SELECT current_schema()');
    const dataSource = await other.open(LEDGER, { schema } as never);
    await dataSource.manager.save(Folder, { id: 1, entries: [{ id: 1, quantity: 1 }] });
    await other.bare(`UPDATE ${schema}.entry SET quantity = 4`);
    await flush(dataSource);
    expect(await stored({ query: home.bare })).toEqual({ 1: 40 });
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
  });

  test.each([
    ['TRUNCATE', 'TRUNCATE entry', { 1: 0, 2: 0, 3: 0 }],
    [
      'MERGE',
      'MERGE INTO entry USING (SELECT 3 AS id) s ON s.id = entry.id WHEN MATCHED THEN DELETE',
      { 1: 30, 3: 0 },
    ],
    [
      'a writing CTE',
      'WITH gone AS (DELETE FROM entry WHERE id = 3 RETURNING id) SELECT * FROM gone',
      { 1: 30, 3: 0 },
    ],
    ['a DO block', 'DO $$ BEGIN DELETE FROM entry WHERE id = 3; END $$', { 1: 30, 3: 0 }],
    ['several statements', `SELECT ';'; DELETE FROM entry WHERE id = 3`, { 1: 30, 3: 0 }],
    [
      'a script with its own transaction',
      'BEGIN; DELETE FROM entry WHERE id = 3; COMMIT',
      { 1: 30, 3: 0 },
    ],
    ['a SELECT of a function that writes', 'SELECT purge(3)', { 1: 30, 3: 0 }],
  ])('totals follow %s', async (_name, statement, changed) => {
    const { dataSource } = await openLedger(database);
    await dataSource.query(
      `CREATE FUNCTION purge(integer) RETURNS void LANGUAGE sql AS 'DELETE FROM entry WHERE id = $1'`,
    );
    await dataSource.query(statement);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, ...changed });
  });

  test('a chained commit is computed, and what follows it is a transaction of its own', async () => {
    const { dataSource } = await openLedger(database);
    const attempt = dataSource.transaction(async (manager) => {
      await manager.delete(Entry, 3);
      await manager.query('COMMIT AND CHAIN');
      await manager.delete(Entry, 2);
      expect((await stored(manager))[1]).toBe(10);
      throw new Error('no');
    });
    await expect(attempt).rejects.toThrow('no');
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 30, 3: 0 });
  });

  test('COPY on a transaction’s own connection is computed by its commit', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.transaction(async ({ queryRunner }) => {
      const client = await queryRunner.connect();
      const copy = client.query(copyFrom('COPY entry (id, quantity, "folderId") FROM STDIN CSV'));
      await pipeline(Readable.from(['7,1,9\n8,2,9\n']), copy);
    });
    expect((await stored(dataSource))[9]).toBe(30);
  });

  test('writes by the user’s own triggers count, even when recomputing sets them off', async () => {
    const { dataSource } = await openLedger(database);
    await dataSource.query(`CREATE FUNCTION fee() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN UPDATE entry SET "folderId" = 9 WHERE id = 3 AND "folderId" <> 9; RETURN NULL; END $$`);
    await dataSource.query(
      'CREATE TRIGGER fee AFTER UPDATE OF total ON folder FOR EACH ROW EXECUTE FUNCTION fee()',
    );
    await dataSource.manager.update(Entry, 1, { quantity: 2 });
    expect(await stored(dataSource)).toEqual({ 1: 40, 2: 40, 3: 0, 9: 40 });
  });

  test('a pool of one connection serves everything, global repositories in transactions too', async () => {
    const { dataSource } = await openLedger(database, { poolSize: 1 });
    await Promise.all([1, 2, 3].map((id) => dataSource.manager.save(Entry, { id, quantity: 1 })));
    await deferred(dataSource, () => dataSource.getRepository(Entry).update(3, { quantity: 2 }));
    await Promise.all([flush(dataSource), rebuild(dataSource), assertComputed(dataSource)]);
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 40, 2: 20, 3: 20 });
  });

  test('with replication, the replica’s connections see none of the library’s statements', async () => {
    const place = await database.create();
    const onReplica: string[] = [];
    class WatchedClient extends Client {
      constructor(private readonly config) {
        super(config);
      }
      override query(...args) {
        if (this.config.application_name === 'replica') onReplica.push(args[0].text ?? args[0]);
        return Reflect.apply(super.query, this, args);
      }
    }
    const url = process.env.POSTGRES_URL;
    const replication = { master: { url }, slaves: [{ url, applicationName: 'replica' }] };
    const dataSource = await place.open(LEDGER, {
      url: undefined,
      replication,
      extra: { Client: WatchedClient },
    } as never);
    await dataSource.manager.save(Folder, { id: 1, entries: [{ id: 1, quantity: 1 }] });
    await Promise.all([flush(dataSource), rebuild(dataSource), assertComputed(dataSource)]);
    expect(onReplica).toEqual([]);
    expect((await dataSource.manager.findOneBy(Folder, { id: 1 })).total).toBe(10);
    expect(onReplica).toHaveLength(1);
  });

  test('a killed connection fails its write and loses nothing else', async () => {
    const { dataSource, place } = await openLedger(database);
    const attempt = dataSource.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 9 });
      const [{ pid }] = await manager.query('SELECT pg_backend_pid() AS pid');
      await place.bare('SELECT pg_terminate_backend(?, 5000)', pid);
    });
    await expect(attempt).rejects.toThrow(/connection/i);
    await expect(attempt).rejects.toBeInstanceOf(QueryFailedError);
    await dataSource.manager.update(Entry, 1, { quantity: 2 });
    expect(await stored(dataSource)).toEqual({ ...SEEDED, 1: 80, 2: 40 });
  });
});
