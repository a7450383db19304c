import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { Client } from 'pg';
import { RECEIPT } from '../../src/dialects/postgres/postgres-limited-roles';
import { describePostgres } from '../support/databases';
import { Entry, LEDGER, openLedger, stored } from '../support/ledger';
import { RecordingLogger } from './recording-logger';

const ROLE = `test_${randomBytes(6).toString('hex')}`;
const JOURNAL = 'typeorm_computed_v2_journal';

// The role can't see the root folder, whose key and total are easy to spot in any text.
const SECRETS = /.*\b(770001|8642\d\d)\b.*/g;
const HIDE_ROOT = `
  INSERT INTO folder (id) VALUES (770001); UPDATE folder SET "parentId" = 770001 WHERE id = 1;
  INSERT INTO entry (id, quantity, "folderId") VALUES (4, 86413, 770001);
  ALTER TABLE folder ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON folder USING (id < 100)`;

async function asAdmin(sql: string) {
  const client = new Client(process.env.POSTGRES_URL);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

describePostgres('what the log keeps to itself', (database) => {
  beforeAll(() => asAdmin(`CREATE ROLE ${ROLE}; GRANT ${ROLE} TO CURRENT_USER`));
  afterAll(() => asAdmin(`DROP ROLE ${ROLE}`));

  async function openAsRole(setUp: string) {
    const { dataSource: owner, place } = await openLedger(database);
    const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
    await place.bare(`GRANT USAGE ON SCHEMA ${schema} TO ${ROLE};
      GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ${ROLE}`);
    await owner.query(setUp);
    const logger = new RecordingLogger();
    const app = await place.open(LEDGER, {
      logger,
      synchronize: false,
      maxQueryExecutionTime: Number.MIN_VALUE,
      extra: { options: `${place.options.extra.options} -c role=${ROLE}` },
    });
    const logged = () => {
      const queries = logger.queries.map(({ sql, parameters }) => ({ sql, parameters }));
      const unlimited = { depth: null, maxArrayLength: null, maxStringLength: null };
      return inspect({ ...logger, queries }, unlimited);
    };
    return { app, owner, place, logger, logged };
  }

  test('the key and the total of a hidden row', async () => {
    const { app, owner, logger, logged } = await openAsRole(HIDE_ROOT);
    await app.manager.update(Entry, 1, { quantity: 2 });
    expect(await stored(owner)).toMatchObject({ 770001: 864210 });
    expect(logger.matching(/UPDATE "folder"/)).toHaveLength(1);
    // TypeORM itself logs the query that loads the folders for the rule on their total.
    const isRuleCheck = ({ sql }) => sql.includes('FROM "folder" "row"');
    expect(logger.queries.filter(isRuleCheck)).toMatchObject([{ parameters: [2, 1, 770001] }]);
    logger.queries = logger.queries.filter((line) => !isRuleCheck(line));
    logger.slow = logger.slow.filter((line) => !isRuleCheck(line));
    expect(logged().match(SECRETS)).toBeNull();
  });

  test('the hidden row that an error quotes', async () => {
    const { app, place, logger, logged } = await openAsRole(HIDE_ROOT);
    await place.bare('ALTER TABLE folder ADD CONSTRAINT capped CHECK (total < 864205)');
    await expect(app.manager.update(Entry, 1, { quantity: 2 })).rejects.toThrow(/capped/);
    expect(logger.errors).toMatchObject([{ error: expect.stringContaining('"capped"') }]);
    expect(logged().match(SECRETS)).toBeNull();
  });

  test("a limited role's receipt", async () => {
    const { app, owner, logger, logged } = await openAsRole(
      `REVOKE ALL ON ${JOURNAL} FROM ${ROLE}; GRANT INSERT ON ${JOURNAL} TO ${ROLE}`,
    );
    await app.transaction(async (manager) => {
      await manager.update(Entry, 1, { quantity: 2 });
      // This needs the root that the transaction holds, so it leaves its entries under the receipt.
      await app.manager.update(Entry, 3, { quantity: 5 });
    });
    expect(await stored(owner)).toEqual({ 1: 90, 2: 40, 3: 50, 9: 0 });
    expect(logger.matching(/_disown/)).toHaveLength(1);
    expect(logger.errors).toEqual([]);
    expect(logged()).not.toContain(RECEIPT);
  });
});
