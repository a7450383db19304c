import { MigrationInterface, QueryRunner } from 'typeorm';

export class UpgradeJournal1797638400000 implements MigrationInterface {
  name = 'UpgradeJournal1797638400000';

  public async up(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_insert"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_delete"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_edit"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_move"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_overwrite"`);
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_displace_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v1_622da72002cf_displace_update"`,
    );
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_insert"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_delete"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_edit"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_move"`);
    await queryRunner.query(`DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_overwrite"`);
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_displace_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v1_166d8f42484c_displace_update"`,
    );
    await queryRunner.query(
      `ALTER TABLE typeorm_computed_v1_journal RENAME TO typeorm_computed_v2_journal`,
    );
    await queryRunner.query(
      `CREATE INDEX typeorm_computed_v2_journal_due ON typeorm_computed_v2_journal (delta) WHERE state = 3`,
    );
    await queryRunner.query(
      `CREATE TABLE typeorm_computed_v2_definitions (fingerprint text PRIMARY KEY, fields text) WITHOUT ROWID`,
    );
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v2_definitions (fingerprint, fields) VALUES ('c8fe5f1feba8', NULL) ON CONFLICT (fingerprint) DO UPDATE SET fields = excluded.fields`,
    );
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v2_definitions (fingerprint, fields) VALUES ('026a32d6b00f', '[{"topic":"cost_line.amount","table":"cost_line","column":"amount","fingerprint":"5f19354099d4","dueOn":["new cost_line","cost_line.amount"],"inputs":[],"hasRules":false},{"topic":"account.postedCost","table":"account","column":"postedCost","fingerprint":"183672826ed7","dueOn":["new account","account.postedCost","account.postedCost/lines"],"inputs":["cost_line.amount"],"hasRules":false},{"topic":"account.childrenResult","table":"account","column":"childrenResult","fingerprint":"35fa41a5e8b3","dueOn":["new account","account.childrenResult","account.childrenResult/children"],"inputs":["cost_line.amount","account.postedCost","account.childrenResult","account.result"],"hasRules":false},{"topic":"account.result","table":"account","column":"result","fingerprint":"63698b68404f","dueOn":["new account","account.result"],"inputs":["cost_line.amount","account.postedCost","account.childrenResult","account.result"],"hasRules":false},{"topic":"account.path","table":"account","column":"path","fingerprint":"133e8ec82ee2","dueOn":["new account","account.path","account.path/parent"],"inputs":["account.path"],"hasRules":false}]') ON CONFLICT (fingerprint) DO UPDATE SET fields = excluded.fields`,
    );
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_insert" AFTER INSERT ON "account"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new account', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), iif(NOT (NEW."result" BETWEEN -1e13 AND 1e13 AND round(NEW."result" * 1e2) / 1e2 = NEW."result"), NULL, coalesce(CAST(round(NEW."result" * 1e2) AS INTEGER), 0)) WHERE NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check account.name', CAST(NEW."id" AS TEXT), NULL WHERE typeof(NEW."name") = 'blob' UNION ALL SELECT 'check account.allowedCost', CAST(NEW."id" AS TEXT), NULL WHERE NOT (NEW."allowedCost" BETWEEN -1e13 AND 1e13 AND round(NEW."allowedCost" * 1e2) / 1e2 = NEW."allowedCost") UNION ALL SELECT 'check account.kind', CAST(NEW."id" AS TEXT), NULL WHERE typeof(NEW."kind") = 'blob' ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_delete" AFTER DELETE ON "account"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), iif(NOT (OLD."result" BETWEEN -1e13 AND 1e13 AND round(OLD."result" * 1e2) / 1e2 = OLD."result"), NULL, -coalesce(CAST(round(OLD."result" * 1e2) AS INTEGER), 0)) WHERE OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_edit" AFTER UPDATE OF "_rowid_", "allowedCost", "id", "kind", "name", "oid", "parentId", "rowid" ON "account"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new account', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."name" IS NOT NEW."name" OR OLD."parentId" IS NOT NEW."parentId") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.result', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."allowedCost" IS NOT NEW."allowedCost" OR OLD."kind" IS NOT NEW."kind") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check account.name', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."name" IS NOT NEW."name") AND typeof(NEW."name") = 'blob' UNION ALL SELECT 'check account.allowedCost', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."allowedCost" IS NOT NEW."allowedCost") AND NOT (NEW."allowedCost" BETWEEN -1e13 AND 1e13 AND round(NEW."allowedCost" * 1e2) / 1e2 = NEW."allowedCost") UNION ALL SELECT 'check account.kind', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."kind" IS NOT NEW."kind") AND typeof(NEW."kind") = 'blob' ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_move" AFTER UPDATE OF "_rowid_", "id", "oid", "parentId", "rowid" ON "account"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), iif(NOT (OLD."result" BETWEEN -1e13 AND 1e13 AND round(OLD."result" * 1e2) / 1e2 = OLD."result"), NULL, -coalesce(CAST(round(OLD."result" * 1e2) AS INTEGER), 0)) WHERE (OLD."parentId" IS NOT NEW."parentId") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), iif(NOT (NEW."result" BETWEEN -1e13 AND 1e13 AND round(NEW."result" * 1e2) / 1e2 = NEW."result"), NULL, coalesce(CAST(round(NEW."result" * 1e2) AS INTEGER), 0)) WHERE (OLD."parentId" IS NOT NEW."parentId") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_overwrite" AFTER UPDATE OF "childrenResult", "path", "postedCost", "result" ON "account" WHEN NOT (EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = '') OR EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = 'account' AND key = CAST(NEW."id" AS TEXT)))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."childrenResult" IS NOT NEW."childrenResult") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."postedCost" IS NOT NEW."postedCost") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.result', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result" OR OLD."childrenResult" IS NOT NEW."childrenResult" OR OLD."postedCost" IS NOT NEW."postedCost") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_displace_insert" BEFORE INSERT ON "account" WHEN EXISTS (SELECT 1 FROM "account" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(t."parentId" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(t."id" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_displace_update" BEFORE UPDATE OF "_rowid_", "id", "oid", "rowid" ON "account" WHEN EXISTS (SELECT 1 FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(t."parentId" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.path/parent', CAST(t."id" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_insert" AFTER INSERT ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new cost_line', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), iif(NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount"), NULL, coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0)) WHERE NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1) OR NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount")) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check cost_line.posted', CAST(NEW."id" AS TEXT), NULL WHERE NEW."posted" NOT IN (0, 1) UNION ALL SELECT 'check cost_line.quantity', CAST(NEW."id" AS TEXT), NULL WHERE typeof(NEW."quantity") NOT IN ('integer', 'null') UNION ALL SELECT 'check cost_line.unitPrice', CAST(NEW."id" AS TEXT), NULL WHERE NOT (NEW."unitPrice" BETWEEN -1e13 AND 1e13 AND round(NEW."unitPrice" * 1e2) / 1e2 = NEW."unitPrice") ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_delete" AFTER DELETE ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), iif(OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount"), NULL, -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0)) WHERE OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1) OR OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount")) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_edit" AFTER UPDATE OF "_rowid_", "id", "oid", "posted", "quantity", "rowid", "unitPrice" ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new cost_line', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'cost_line.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."quantity" IS NOT NEW."quantity" OR OLD."unitPrice" IS NOT NEW."unitPrice") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), iif(OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount") OR NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount"), NULL, -iif((OLD."posted" = 1), coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0), 0) + iif((NEW."posted" = 1), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0), 0)) WHERE (OLD."posted" IS NOT NEW."posted") AND NOT (OLD."accountId" IS NOT NEW."accountId") AND NEW."accountId" IS NOT NULL AND ((OLD."posted" = 1) OR (NEW."posted" = 1) OR OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount") OR NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount")) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check cost_line.posted', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."posted" IS NOT NEW."posted") AND NEW."posted" NOT IN (0, 1) UNION ALL SELECT 'check cost_line.quantity', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."quantity" IS NOT NEW."quantity") AND typeof(NEW."quantity") NOT IN ('integer', 'null') UNION ALL SELECT 'check cost_line.unitPrice', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."unitPrice" IS NOT NEW."unitPrice") AND NOT (NEW."unitPrice" BETWEEN -1e13 AND 1e13 AND round(NEW."unitPrice" * 1e2) / 1e2 = NEW."unitPrice") ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_move" AFTER UPDATE OF "accountId" ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), iif(OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount"), NULL, -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0)) WHERE (OLD."accountId" IS NOT NEW."accountId") AND OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1) OR OLD."posted" NOT IN (0, 1) OR NOT (OLD."amount" BETWEEN -1e13 AND 1e13 AND round(OLD."amount" * 1e2) / 1e2 = OLD."amount")) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), iif(NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount"), NULL, coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0)) WHERE (OLD."accountId" IS NOT NEW."accountId") AND NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1) OR NEW."posted" NOT IN (0, 1) OR NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount")) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_overwrite" AFTER UPDATE OF "amount" ON "cost_line" WHEN NOT (EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = '') OR EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = 'cost_line' AND key = CAST(NEW."id" AS TEXT)))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'cost_line.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1) OR OLD."posted" NOT IN (0, 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1) OR NEW."posted" NOT IN (0, 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_displace_insert" BEFORE INSERT ON "cost_line" WHEN EXISTS (SELECT 1 FROM "cost_line" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(t."accountId" AS TEXT), NULL FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND t."accountId" IS NOT NULL AND ((t."posted" = 1) OR t."posted" NOT IN (0, 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_64cea1e00c71_7x7dd8_displace_update" BEFORE UPDATE OF "_rowid_", "id", "oid", "rowid" ON "cost_line" WHEN EXISTS (SELECT 1 FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(t."accountId" AS TEXT), NULL FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."accountId" IS NOT NULL AND ((t."posted" = 1) OR t."posted" NOT IN (0, 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v2_journal (state, topic, key) VALUES (0, 'refill', 'account'), (0, 'refill', 'cost_line') ON CONFLICT DO NOTHING`,
    );
  }

  public async down(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_delete"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_edit"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_move"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_overwrite"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_displace_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_64cea1e00c71_7x7dd8_displace_update"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_delete"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_edit"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_move"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_overwrite"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_displace_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_61d2c7aed6ff_7xe6f0_displace_update"`,
    );
    await queryRunner.query(`DROP TABLE typeorm_computed_v2_definitions`);
    await queryRunner.query(`DELETE FROM typeorm_computed_v2_journal WHERE state >= 2`);
    await queryRunner.query(`DROP INDEX typeorm_computed_v2_journal_due`);
    await queryRunner.query(`DELETE FROM typeorm_computed_v2_journal WHERE state <= -2`);
    await queryRunner.query(
      `ALTER TABLE typeorm_computed_v2_journal RENAME TO typeorm_computed_v1_journal`,
    );
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_insert" AFTER INSERT ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new cost_line', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0) WHERE NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_delete" AFTER DELETE ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0) WHERE OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_edit" AFTER UPDATE OF "id", "posted", "quantity", "unitPrice" ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new cost_line', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'cost_line.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."quantity" IS NOT NEW."quantity" OR OLD."unitPrice" IS NOT NEW."unitPrice") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), -iif((OLD."posted" = 1), coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0), 0) + iif((NEW."posted" = 1), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0), 0) WHERE (OLD."posted" IS NOT NEW."posted") AND NOT (OLD."accountId" IS NOT NEW."accountId") AND NEW."accountId" IS NOT NULL AND ((OLD."posted" = 1) OR (NEW."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_move" AFTER UPDATE OF "accountId" ON "cost_line"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0) WHERE (OLD."accountId" IS NOT NEW."accountId") AND OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0) WHERE (OLD."accountId" IS NOT NEW."accountId") AND NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_overwrite" AFTER UPDATE OF "amount" ON "cost_line" WHEN NOT EXISTS (SELECT 1 FROM typeorm_computed_v1_journal WHERE state = 1)
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'cost_line.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(OLD."accountId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND OLD."accountId" IS NOT NULL AND ((OLD."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(NEW."accountId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."accountId" IS NOT NULL AND ((NEW."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_displace_insert" BEFORE INSERT ON "cost_line" WHEN EXISTS (SELECT 1 FROM "cost_line" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(t."accountId" AS TEXT), NULL FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND t."accountId" IS NOT NULL AND ((t."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_166d8f42484c_displace_update" BEFORE UPDATE OF "id" ON "cost_line" WHEN EXISTS (SELECT 1 FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost/lines', CAST(t."accountId" AS TEXT), NULL FROM "cost_line" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."accountId" IS NOT NULL AND ((t."posted" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_insert" AFTER INSERT ON "account"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new account', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), coalesce(CAST(round(NEW."result" * 1e2) AS INTEGER), 0) WHERE NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_delete" AFTER DELETE ON "account"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), -coalesce(CAST(round(OLD."result" * 1e2) AS INTEGER), 0) WHERE OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_edit" AFTER UPDATE OF "allowedCost", "id", "kind", "name", "parentId" ON "account"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new account', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."name" IS NOT NEW."name" OR OLD."parentId" IS NOT NEW."parentId") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.result', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."allowedCost" IS NOT NEW."allowedCost" OR OLD."kind" IS NOT NEW."kind") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_move" AFTER UPDATE OF "id", "parentId" ON "account"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), -coalesce(CAST(round(OLD."result" * 1e2) AS INTEGER), 0) WHERE (OLD."parentId" IS NOT NEW."parentId") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), coalesce(CAST(round(NEW."result" * 1e2) AS INTEGER), 0) WHERE (OLD."parentId" IS NOT NEW."parentId") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_overwrite" AFTER UPDATE OF "childrenResult", "path", "postedCost", "result" ON "account" WHEN NOT EXISTS (SELECT 1 FROM typeorm_computed_v1_journal WHERE state = 1)
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."childrenResult" IS NOT NEW."childrenResult") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.postedCost', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."postedCost" IS NOT NEW."postedCost") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.result', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result" OR OLD."childrenResult" IS NOT NEW."childrenResult" OR OLD."postedCost" IS NOT NEW."postedCost") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(OLD."parentId" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(NEW."parentId" AS TEXT), NULL WHERE (OLD."result" IS NOT NEW."result") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_displace_insert" BEFORE INSERT ON "account" WHEN EXISTS (SELECT 1 FROM "account" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(t."parentId" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(t."id" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v1_622da72002cf_displace_update" BEFORE UPDATE OF "id" ON "account" WHEN EXISTS (SELECT 1 FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.childrenResult/children', CAST(t."parentId" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'account.path/parent', CAST(t."id" AS TEXT), NULL FROM "account" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v1_journal (state, topic, key) VALUES (0, 'refill', 'account'), (0, 'refill', 'cost_line') ON CONFLICT DO NOTHING`,
    );
  }
}
