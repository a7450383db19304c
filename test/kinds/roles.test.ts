import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Running, flush } from 'typeorm-computed';
import { type Entities, type Options, describePostgres } from '../support/databases';
import { BLOG, SEED, expectRightPosts } from './blog';
import { JOURNAL, notesIn } from './support';

const ROLE = `test_${randomBytes(6).toString('hex')}`;
const PASSWORD = randomBytes(12).toString('hex');

@Entity('ticket')
class Ticket {
  @PrimaryColumn('integer') id: number;
  @Column('text') tenant: string;
  @Column('text') queue: string;
  @Running({ count: true, per: 'queue', order: { id: 'ASC' } }) readonly place: number;
  @Computed({ dependsOn: ['id'], changesAt: () => Date.UTC(2100, 0), store: { type: 'boolean' } })
  get isOld(): boolean {
    return Date.now() >= Date.UTC(2100, 0);
  }
}

async function asAdmin(sql: string) {
  const client = new Client(process.env.POSTGRES_URL);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

describePostgres('notes and running totals under another role', (database) => {
  beforeAll(() => asAdmin(`CREATE ROLE ${ROLE} LOGIN PASSWORD '${PASSWORD}'`));
  afterAll(() => asAdmin(`DROP ROLE ${ROLE}`));
  afterEach(() => jest.restoreAllMocks());

  /** The role has every right on every table, before `sql` is run. */
  async function start(entities: Entities, seed: string[], sql: string) {
    const place = await database.create();
    const owner = await place.open(entities);
    for (const each of seed) await owner.query(each);
    const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
    await place.bare(
      `GRANT USAGE ON SCHEMA ${schema} TO ${ROLE}; GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ${ROLE}; ${sql}`,
    );
    const url = Object.assign(new URL(process.env.POSTGRES_URL), {
      username: ROLE,
      password: PASSWORD,
    });
    return {
      place,
      owner,
      app: await place.open(entities, { synchronize: false, url: url.href } as Options),
    };
  }

  const ONLY_INSERT = `REVOKE SELECT, UPDATE, DELETE ON ${JOURNAL} FROM ${ROLE}`;
  const byTenant = (table: string, test: string) =>
    `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON ${table} USING (${test})`;

  test.each([
    ['may only insert into the journal', ONLY_INSERT],
    ['sees one post', `${byTenant('post', 'id = 1')}; ${byTenant('rating', '"postId" = 1')}`],
  ])('a role that %s leaves no outdated totals for the next writer', async (_, sql) => {
    const { place, owner, app } = await start(BLOG, SEED, sql);
    for (const [id, writer] of [app, owner, app, owner].entries()) {
      await writer.query(
        `UPDATE rating SET stars = ${id + 1}, weight = 7, word = 'x' WHERE id = ${id + 1}`,
      );
      await expectRightPosts(place);
    }
  });

  test('a role that may only insert leaves its due times to one that may take them', async () => {
    const { place, owner, app } = await start([Ticket], [], ONLY_INSERT);
    await app.manager.insert(Ticket, { id: 1, tenant: 'a', queue: 'x' });
    expect(await notesIn(place)).toEqual(['ticket.isOld 1']);
    jest.spyOn(Date, 'now').mockReturnValue(Date.UTC(2101, 0));
    await flush(owner);
    expect(await place.bare('SELECT "isOld" FROM ticket')).toEqual([{ isOld: true }]);
  });

  test('a group with hidden rows is refused, and one without is computed', async () => {
    const seed = [
      `INSERT INTO ticket (id, tenant, queue) VALUES (1, 'a', 'own'), (2, 'b', 'shared')`,
    ];
    const { place, app } = await start([Ticket], seed, byTenant('ticket', `tenant = 'a'`));
    await app.manager.insert(Ticket, { id: 3, tenant: 'a', queue: 'own' });
    await expect(
      app.manager.insert(Ticket, { id: 4, tenant: 'a', queue: 'shared' }),
    ).rejects.toThrow(/row-level security/);
    expect(await place.bare('SELECT place FROM ticket ORDER BY id')).toEqual(
      [1, 1, 2].map((place) => ({ place })),
    );
  });
});
