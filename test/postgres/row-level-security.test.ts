import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { Client } from 'pg';
import type { EntityManager } from 'typeorm';
import {
  type Change,
  ComputeError,
  ValidationFailedError,
  deferred,
  flush,
  onRecompute,
  rebuild,
  status,
  verify,
  watch,
} from 'typeorm-computed';
import { type Options, describePostgres } from '../support/databases';
import { Entry, Folder, LEDGER, SEEDED, UNLUCKY, openLedger, stored } from '../support/ledger';
import { until } from '../support/until';

const JOURNAL = 'typeorm_computed_v2_journal';
const RLS = /row-level security/i;
const ROLE = `test_${randomBytes(6).toString('hex')}`;
const PASSWORD = randomBytes(12).toString('hex');

// Tenant a has the ledger's rows. Tenant b's keys and amounts are easy to spot in any text.
const [B_ROOT, B_LEAF, B_OTHER, B_ENTRY] = [770001, 770002, 770003, 880001];
const SECRETS = /77000\d|88000\d|64190/;
const START = { ...SEEDED, [B_ROOT]: 864190, [B_LEAF]: 864190, [B_OTHER]: 0 };
const WITHOUT_B_ENTRY = { [B_ROOT]: 0, [B_LEAF]: 0 };
const SEED = `
  INSERT INTO folder (id, "parentId") VALUES (${B_ROOT}, NULL), (${B_LEAF}, ${B_ROOT}), (${B_OTHER}, NULL);
  INSERT INTO entry (id, quantity, "folderId") VALUES (${B_ENTRY}, 86419, ${B_LEAF})`;
const TENANT = `current_setting('app.tenant', true)`;
const secure = (table: string) => `
  ALTER TABLE ${table} ADD tenant text DEFAULT ${TENANT};
  UPDATE ${table} SET tenant = CASE WHEN id < 100 THEN 'a' ELSE 'b' END;
  ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON ${table} USING (tenant = ${TENANT});`;

// A switched role can compute as the tables' owner. A confined or forced one can't see past a policy.
const SWITCHED = ['switched by -c role', 'switched by SET LOCAL ROLE'];
const BLIND = ['confined', 'forced'];

async function connected(options: string, sql: string) {
  const client = new Client({ connectionString: process.env.POSTGRES_URL, options });
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

const enter = (manager: EntityManager, tenant: string) =>
  manager.query(`SELECT set_config('app.tenant', $1, true)`, [tenant]);

async function expectRefusal(attempt: Promise<unknown>) {
  await expect(attempt).rejects.toThrow(ComputeError);
  await expect(attempt).rejects.toThrow(RLS);
}

describePostgres('row-level security', (database) => {
  beforeAll(() =>
    connected(
      '',
      `CREATE ROLE ${ROLE} LOGIN PASSWORD '${PASSWORD}'; GRANT ${ROLE} TO CURRENT_USER`,
    ),
  );
  afterAll(() => connected('', `DROP ROLE ${ROLE}`));

  /** The test's own role owns the tables. It runs `sql` once the usual policies are in place. */
  async function start(setUp: string, sql = '', computed?: Options['computed']) {
    const { dataSource: first, place } = await openLedger(database);
    const [{ schema }] = await first.query('SELECT current_schema() AS schema');
    await first.query(SEED);
    await first.query(`${secure('folder')} ${secure('entry')} ${sql};
      GRANT USAGE ON SCHEMA ${schema} TO ${ROLE}; GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ${ROLE}`);
    await first.destroy();
    const force = (table: string) => `ALTER TABLE ${table} FORCE ROW LEVEL SECURITY;`;
    if (setUp === 'forced') await place.bare(force('folder') + force('entry'));

    const base: string = place.options.extra.options;
    const url = new URL(process.env.POSTGRES_URL);
    if (setUp === 'confined') Object.assign(url, { username: ROLE, password: PASSWORD });
    const role = setUp === 'switched by -c role' ? `-c role=${ROLE}` : '';
    const open = (settings = '') => {
      const extra = { options: `${base} ${role} ${settings}` };
      return place.open(LEDGER, { synchronize: false, url: url.href, extra, computed } as Options);
    };
    const app = await open();

    const as = <T>(
      tenant: string,
      work: (manager: EntityManager) => Promise<T>,
      block?: string,
    ) => {
      const body = async (manager: EntityManager) => {
        if (setUp === 'switched by SET LOCAL ROLE') await manager.query(`SET LOCAL ROLE ${ROLE}`);
        await enter(manager, tenant);
        return work(manager);
      };
      return block === 'deferred' ? deferred(app, body) : app.transaction(body);
    };
    const write = (tenant: string, text: string) => as(tenant, (manager) => manager.query(text));
    const program = (tenant: string, text: string) =>
      connected(
        `${base} -c app.tenant=${tenant} ${setUp === 'forced' ? '' : `-c role=${ROLE}`}`,
        text,
      );
    // Under FORCE not even the owner sees every row at once.
    const all = async (column?: string) => {
      if (setUp !== 'forced') return stored({ query: place.bare }, column);
      const seenBy = (tenant: string) => stored({ query: (text) => program(tenant, text) }, column);
      return { ...(await seenBy('a')), ...(await seenBy('b')) };
    };
    return { app, place, open, as, write, program, all };
  }

  test.each([
    [
      'a function with a standard body',
      `CREATE FUNCTION tenant() RETURNS text STABLE RETURN ${TENANT}`,
    ],
    [
      'a name that it puts together',
      `CREATE FUNCTION tenant() RETURNS text STABLE RETURN current_setting('app' || '.tenant', true)`,
    ],
  ])(
    'a confined tenant catches up where its policy reads the tenant through %s',
    async (_how, create) => {
      const alter = (table: string) => `ALTER POLICY own ON ${table} USING (tenant = tenant())`;
      const { write, program, all } = await start(
        'confined',
        `${create}; ${alter('folder')}; ${alter('entry')}`,
      );
      await program('a', 'UPDATE entry SET quantity = 5 WHERE id = 3');
      await write('a', `UPDATE folder SET name = 'y' WHERE id = 9`);
      expect(await all()).toEqual({ ...START, 1: 80, 3: 50 });
    },
  );

  test('above READ COMMITTED, a confined tenant checks again what a row that it missed reads', async () => {
    const { app, all, place } = await start('confined');
    await app.transaction('REPEATABLE READ', async (manager) => {
      await enter(manager, 'a');
      await place.bare(`INSERT INTO folder (id, "parentId", tenant) VALUES (10, 9, 'a')`);
      // As another program's row, with its values in place and no entry left.
      await place.bare(
        `UPDATE folder SET path = 'z/f', total = 0, own = 0, below = 0 WHERE id = 10`,
      );
      await place.bare('DELETE FROM typeorm_computed_v2_journal');
      await manager.query(`UPDATE folder SET name = 'y' WHERE id = 9`);
    });
    expect(await all('path')).toMatchObject({ 9: 'y', 10: 'y/f' });
    expect((await status(app)).pending).toBe(0);
  });

  test.each([...SWITCHED, 'confined'])(
    '%s: a cascade into hidden rows shows nothing of them in the journal',
    async (setUp) => {
      const { as } = await start(
        setUp,
        `ALTER TABLE entry ADD sponsor integer REFERENCES folder ON DELETE CASCADE; UPDATE entry SET sponsor = 9 WHERE id IN (1, ${B_ENTRY})`,
      );
      let seen: string;
      await as(
        'a',
        async (manager) => {
          await manager.query('DELETE FROM folder WHERE id = 9');
          seen = JSON.stringify(
            await manager.query('SELECT topic, key, delta FROM typeorm_computed_v2_journal'),
          );
        },
        'deferred',
      ).catch((error) =>
        expect([setUp, error.message]).toEqual(['confined', expect.stringMatching(RLS)]),
      );
      expect(seen).toContain('folder.own/entries');
      expect(seen).not.toMatch(SECRETS);
    },
  );

  test("a loop that is set aside doesn't name another tenant's rows", async () => {
    const { open, place } = await start('confined');
    await place.bare(
      `UPDATE folder SET "parentId" = CASE id WHEN 9 THEN ${B_OTHER} ELSE 9 END WHERE id IN (9, ${B_OTHER})`,
    );
    await place.open(LEDGER, { synchronize: false });
    const { setAside } = await status(await open('-c app.tenant=a'));
    expect(setAside).toContainEqual(
      expect.objectContaining({ id: 9, error: expect.stringContaining('loop') }),
    );
    expect(JSON.stringify(setAside)).not.toMatch(SECRETS);
  });

  test('forced: a policy that lets a tenant write rows which it then can’t see fails the write', async () => {
    const { write, all } = await start(
      'forced',
      'CREATE POLICY inbox ON entry FOR INSERT WITH CHECK (true)',
    );
    await expectRefusal(
      write('a', `INSERT INTO entry (id, quantity, "folderId", tenant) VALUES (7, 1, 9, 'b')`),
    );
    expect(await all()).toEqual(START);
  });

  describe.each([...SWITCHED, ...BLIND])('%s, with the usual policy', (setUp) => {
    const switched = SWITCHED.includes(setUp);

    test('values are right immediately, and rules are enforced', async () => {
      const { as, write, all } = await start(setUp);
      await as('a', async (manager) => {
        const folder = manager.create(Folder, {
          id: 4,
          parentId: 3,
          entries: [{ id: 4, quantity: 9 }],
        });
        expect(await manager.save(folder)).toMatchObject({ total: 90, largest: 90, path: 'a/c/f' });
        await manager.update(Entry, 2, { folderId: 9 });
        expect(await stored(manager)).toEqual({ 1: 140, 2: 10, 3: 130, 4: 90, 9: 20 });
        expect(await stored(manager, 'largest')).toEqual({ 1: null, 2: 10, 3: 40, 4: 90, 9: 20 });
        await manager.update(Folder, 3, { parentId: 9 });
        expect(await stored(manager, 'path')).toMatchObject({ 3: 'z/c', 4: 'z/c/f' });
        expect(await stored(manager)).toEqual({ 1: 10, 2: 10, 3: 130, 4: 90, 9: 150 });
      });
      await write('a', 'DELETE FROM folder WHERE id = 3');
      const tooMuch = write('a', 'UPDATE entry SET quantity = 100001');
      await expect(tooMuch).rejects.toThrow(ValidationFailedError);
      expect(await all()).toEqual({ ...START, 1: 10, 2: 10, 3: undefined, 9: 20 });
    });

    test('a tenant’s pending entries outlive another’s write, and its own write computes them', async () => {
      const { place, write, program, all } = await start(setUp);
      await program('b', `DELETE FROM entry WHERE id = ${B_ENTRY}`);
      // The owner names no tenant when it writes, except where the policies bind it too.
      const insert = `INSERT INTO entry (id, quantity, "folderId", tenant) VALUES (880002, 3, ${B_ROOT}, 'b')`;
      await (setUp === 'forced' ? program('b', insert) : place.bare(insert));
      await write('a', 'UPDATE entry SET quantity = 5 WHERE id = 3');
      await write('b', `UPDATE folder SET name = 'x' WHERE id = ${B_OTHER}`);
      expect(await all()).toEqual({ ...START, 1: 80, 3: 50, [B_ROOT]: 30, [B_LEAF]: 0 });
    });

    test.each(['a transaction', 'deferred'])('the tenant changes inside %s', async (block) => {
      const { as, all } = await start(setUp);
      const both = (quantity: number) => async (manager: EntityManager) => {
        await manager.update(Entry, 3, { quantity });
        await enter(manager, 'b');
        await manager.delete(Entry, B_ENTRY);
      };
      await expect(as('a', both(100_001), block)).rejects.toThrow(ValidationFailedError);
      await as('a', both(5), block);
      expect(await all()).toEqual({ ...START, 1: 80, 3: 50, ...WITHOUT_B_ENTRY });
    });

    test(`a link to another tenant’s parent is ${switched ? 'computed' : 'refused'}`, async () => {
      const { write, all } = await start(setUp);
      for (const sql of [
        `INSERT INTO entry (id, quantity, "folderId") VALUES (4, 1, ${B_LEAF})`,
        `UPDATE entry SET "folderId" = ${B_OTHER} WHERE id = 3`,
        `UPDATE folder SET "parentId" = ${B_OTHER} WHERE id = 2`,
      ]) {
        await (switched ? write('a', sql) : expectRefusal(write('a', sql)));
      }
      const linked = { 1: 0, 3: 0, [B_ROOT]: 864200, [B_LEAF]: 864200, [B_OTHER]: 70 };
      expect(await all()).toEqual({ ...START, ...(switched && linked) });
    });

    test('the journal shows nothing of another tenant, pending or set aside', async () => {
      const { write, program } = await start(setUp);
      await program('b', `UPDATE entry SET quantity = ${UNLUCKY}`);
      await write('b', `UPDATE folder SET name = 'x' WHERE id = ${B_OTHER}`);
      await program('b', 'DELETE FROM entry');
      const rows = await write('a', `SELECT * FROM ${JOURNAL}`);
      expect(JSON.stringify(rows)).not.toMatch(SECRETS);
    });

    test('onRecompute and saved objects show nothing of another tenant', async () => {
      const { app, as, write, program } = await start(setUp);
      const changes: Change[] = [];
      onRecompute(app, (batch) => changes.push(...batch));
      await program('b', 'UPDATE entry SET price = 11');
      await write('a', 'UPDATE entry SET quantity = 5 WHERE id = 3');
      const entry = app.manager.create(Entry, { id: 4, quantity: 1, folder: { id: B_LEAF } });
      const saving = as('a', (manager) => manager.save(entry));
      await (switched ? saving : expectRefusal(saving));
      const { total, own, largest, size, path } = entry.folder;
      expect([total, own, largest, size, path].filter(Boolean)).toEqual([]);
      expect(changes).toContainEqual({ entity: 'Folder', id: 1, field: 'total', from: 70, to: 80 });
      expect(changes.filter(({ id }) => Number(id) > 100)).toEqual([]);
    });

    test('a broken rule or an overflow in a hidden row names neither key nor amount', async () => {
      const { write, all } = await start(setUp);
      for (const [quantity, kind] of [
        [20_000, switched ? 'ValidationFailedError' : 'ComputeError'],
        [214_700_000, 'ComputeError'],
      ]) {
        const sql = `INSERT INTO entry (id, quantity, "folderId") VALUES (4, ${quantity}, ${B_LEAF})`;
        const error = await write('a', sql).catch((thrown) => thrown);
        expect(error).toHaveProperty('name', kind);
        expect(inspect(error, { depth: 8, showHidden: true })).not.toMatch(SECRETS);
      }
      expect(await all()).toEqual(START);
    });
  });

  test.each(SWITCHED)('%s: verify and rebuild reach every tenant', async (setUp) => {
    const { app, place, all } = await start(setUp);
    await place.bare(
      `UPDATE folder SET size = 7 WHERE id IN (9, ${B_OTHER}); DELETE FROM ${JOURNAL}`,
    );
    const { checked, mismatches } = await verify(app);
    expect([checked, ...mismatches.map(({ id }) => id)]).toEqual([46, 9, B_OTHER]);
    await rebuild(app);
    expect(await all('size')).toMatchObject({ 9: 0, [B_OTHER]: 0 });
    expect(await status(app)).not.toHaveProperty('blindSpots');
  });

  test.each(BLIND)('%s: verify, rebuild and status say that they can’t see', async (setUp) => {
    const { app, open } = await start(setUp);
    for (const dataSource of [app, await open('-c app.tenant=a')]) {
      await expect(verify(dataSource)).rejects.toThrow(RLS);
      await expect(rebuild(dataSource)).rejects.toThrow(RLS);
      expect((await status(dataSource)).blindSpots).toContainEqual(expect.stringMatching(RLS));
    }
  });

  describe('under eventual consistency', () => {
    const A_DONE = { ...START, 1: 80, 3: 50 };
    const ALL_DONE = { ...A_DONE, ...WITHOUT_B_ENTRY };
    async function withBacklog(setUp: string) {
      const started = await start(setUp, '', { consistency: 'eventual' });
      await started.write('a', 'UPDATE entry SET quantity = 5 WHERE id = 3');
      await started.write('b', 'DELETE FROM entry');
      return started;
    }

    test.each([
      ['flush', 'the owner', SWITCHED[0]],
      ['flush', 'the owner', 'confined'],
      ['watch', 'the owner', 'confined'],
      ['flush', 'the application', SWITCHED[0]],
      ['watch', 'the application', SWITCHED[0]],
    ])('%s by %s computes everything (%s)', async (how, who, setUp) => {
      const { app, place, all } = await withBacklog(setUp);
      const options = { synchronize: false, computed: { consistency: 'eventual' } } as const;
      const worker = who === 'the owner' ? await place.open(LEDGER, options) : app;
      if (how === 'flush') await flush(worker);
      else {
        const watcher = watch(worker, { interval: 5 });
        await until(async () => (await status(worker)).pending === 0).finally(watcher.stop);
      }
      expect(await all()).toEqual(ALL_DONE);
    });

    test.each(BLIND)(
      '%s: flush computes what its tenant sees, and drops nothing',
      async (setUp) => {
        const { app, open, all } = await withBacklog(setUp);
        await flush(app);
        await flush(await open('-c app.tenant=a'));
        expect(await all()).toEqual(A_DONE);
        await flush(await open('-c app.tenant=b'));
        expect(await all()).toEqual(ALL_DONE);
      },
    );

    test('confined: status counts every tenant’s entries', async () => {
      const { open, place } = await withBacklog('confined');
      const [{ pending }] = await place.bare(`SELECT count(*)::int AS pending FROM ${JOURNAL}`);
      expect(pending).toBeGreaterThan(1);
      expect(await status(await open('-c app.tenant=a'))).toMatchObject({ pending });
    });
  });

  // Folder 2 holds entries worth 10 and 20. Its new maximum is the entry that tenant a doesn't write.
  const HIDE = `UPDATE entry SET tenant = 'b' WHERE id = 1`;
  describe.each([
    ['shared parents', `${HIDE}; ALTER POLICY own ON folder USING (true)`, BLIND],
    ['parents with no policy', `${HIDE}; ALTER TABLE folder DISABLE ROW LEVEL SECURITY`, BLIND],
    [
      'a second policy that hides a child',
      'CREATE POLICY p ON entry AS RESTRICTIVE USING (id > 1)',
      BLIND,
    ],
    [
      'read-only parents',
      'DROP POLICY own ON folder; CREATE POLICY p ON folder FOR SELECT USING (true)',
      BLIND,
    ],
    [
      'a read-only root',
      'CREATE POLICY p ON folder AS RESTRICTIVE FOR UPDATE USING (id > 1)',
      BLIND,
    ],
    // Under FORCE nobody can see that this child is there.
    ['a hidden child that an administrator linked', HIDE, ['confined']],
  ])('with %s', (_name, sql, refusing) => {
    const WRITE = 'UPDATE entry SET price = 2 WHERE id = 2';

    test('a switched role stores the right values', async () => {
      const { write, all } = await start(SWITCHED[0], sql);
      await write('a', WRITE);
      expect(await all()).toEqual({ ...START, 1: 54, 2: 14 });
      expect(await all('largest')).toMatchObject({ 2: 10 });
    });

    test.each(refusing)('%s: the write is refused, and changes nothing', async (setUp) => {
      const { write, program, all } = await start(setUp, sql);
      await expectRefusal(write('a', WRITE));
      expect(await all()).toEqual(START);
      expect(await program('a', 'SELECT price FROM entry WHERE id = 2')).toEqual([{ price: 10 }]);
    });
  });
});
