import { MigrationInterface, QueryRunner } from 'typeorm';

export class Payments1797724800000 implements MigrationInterface {
  name = 'Payments1797724800000';

  public async up(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(
      `CREATE TABLE "payment" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "amount" decimal(14,2) NOT NULL, "dueAt" datetime NOT NULL, "paid" boolean NOT NULL DEFAULT (0), "balance" decimal(14,2), "overdue" boolean, "accountId" integer NOT NULL)`,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_ed3be2616c298be23d8ac59bc6" ON "payment" ("overdue") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_36dc2616335228337ef2d8d8e4" ON "payment" ("accountId", "dueAt", "id") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_33d1b96bcc497afb280e397d45" ON "payment" ("accountId", "amount", "dueAt", "id", "paid") WHERE NOT ("amount" BETWEEN -1e13 AND 1e13 AND round("amount" * 1e2) / 1e2 = "amount") OR NOT (typeof("dueAt") <> 'blob' AND ("dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR "dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr("dueAt", 6, 2) BETWEEN '01' AND '12' AND substr("dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr("dueAt", 6, 2) = '02' THEN iif(substr("dueAt", 1, 4) % 4, '28', '29') WHEN substr("dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr("dueAt", 12, 2) < '24') OR typeof("id") NOT IN ('integer', 'null') OR typeof("accountId") NOT IN ('integer', 'null') OR "paid" NOT IN (0, 1)`,
    );
    await queryRunner.query(`DROP INDEX "IDX_ed3be2616c298be23d8ac59bc6"`);
    await queryRunner.query(`DROP INDEX "IDX_36dc2616335228337ef2d8d8e4"`);
    await queryRunner.query(`DROP INDEX "IDX_33d1b96bcc497afb280e397d45"`);
    await queryRunner.query(
      `CREATE TABLE "temporary_payment" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "amount" decimal(14,2) NOT NULL, "dueAt" datetime NOT NULL, "paid" boolean NOT NULL DEFAULT (0), "balance" decimal(14,2), "overdue" boolean, "accountId" integer NOT NULL, CONSTRAINT "FK_25ee41d829b06c6e7451b89037f" FOREIGN KEY ("accountId") REFERENCES "account" ("id") ON DELETE CASCADE ON UPDATE NO ACTION)`,
    );
    await queryRunner.query(
      `INSERT INTO "temporary_payment"("id", "amount", "dueAt", "paid", "balance", "overdue", "accountId") SELECT "id", "amount", "dueAt", "paid", "balance", "overdue", "accountId" FROM "payment"`,
    );
    await queryRunner.query(`DROP TABLE "payment"`);
    await queryRunner.query(`ALTER TABLE "temporary_payment" RENAME TO "payment"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_ed3be2616c298be23d8ac59bc6" ON "payment" ("overdue") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_36dc2616335228337ef2d8d8e4" ON "payment" ("accountId", "dueAt", "id") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_33d1b96bcc497afb280e397d45" ON "payment" ("accountId", "amount", "dueAt", "id", "paid") WHERE NOT ("amount" BETWEEN -1e13 AND 1e13 AND round("amount" * 1e2) / 1e2 = "amount") OR NOT (typeof("dueAt") <> 'blob' AND ("dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR "dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr("dueAt", 6, 2) BETWEEN '01' AND '12' AND substr("dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr("dueAt", 6, 2) = '02' THEN iif(substr("dueAt", 1, 4) % 4, '28', '29') WHEN substr("dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr("dueAt", 12, 2) < '24') OR typeof("id") NOT IN ('integer', 'null') OR typeof("accountId") NOT IN ('integer', 'null') OR "paid" NOT IN (0, 1)`,
    );
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v2_definitions (fingerprint, fields) VALUES ('a068f23e7dda', '[{"topic":"cost_line.amount","table":"cost_line","column":"amount","fingerprint":"5f19354099d4","dueOn":["new cost_line","cost_line.amount"],"inputs":[],"hasRules":false},{"topic":"account.postedCost","table":"account","column":"postedCost","fingerprint":"183672826ed7","dueOn":["new account","account.postedCost","account.postedCost/lines"],"inputs":["cost_line.amount"],"hasRules":false},{"topic":"account.childrenResult","table":"account","column":"childrenResult","fingerprint":"35fa41a5e8b3","dueOn":["new account","account.childrenResult","account.childrenResult/children"],"inputs":["cost_line.amount","account.postedCost","account.childrenResult","account.result"],"hasRules":false},{"topic":"account.result","table":"account","column":"result","fingerprint":"63698b68404f","dueOn":["new account","account.result"],"inputs":["cost_line.amount","account.postedCost","account.childrenResult","account.result"],"hasRules":false},{"topic":"account.path","table":"account","column":"path","fingerprint":"133e8ec82ee2","dueOn":["new account","account.path","account.path/parent"],"inputs":["account.path"],"hasRules":false},{"topic":"payment.balance","table":"payment","column":"balance","fingerprint":"6935782e8b97","dueOn":["new payment","payment.balance","payment.balance/*"],"inputs":[],"hasRules":false},{"topic":"payment.overdue","table":"payment","column":"overdue","fingerprint":"b3b4849479af","dueOn":["new payment","payment.overdue"],"inputs":[],"hasRules":false}]') ON CONFLICT (fingerprint) DO UPDATE SET fields = excluded.fields`,
    );
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_insert" AFTER INSERT ON "payment"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new payment', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check payment.amount', CAST(NEW."id" AS TEXT), NULL WHERE NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount") UNION ALL SELECT 'check payment.dueAt', CAST(NEW."id" AS TEXT), NULL WHERE NOT (typeof(NEW."dueAt") <> 'blob' AND (NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(NEW."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(NEW."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(NEW."dueAt", 6, 2) = '02' THEN iif(substr(NEW."dueAt", 1, 4) % 4, '28', '29') WHEN substr(NEW."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(NEW."dueAt", 12, 2) < '24') UNION ALL SELECT 'check payment.id', CAST(NEW."id" AS TEXT), NULL WHERE typeof(NEW."id") NOT IN ('integer', 'null') UNION ALL SELECT 'check payment.accountId', CAST(NEW."id" AS TEXT), NULL WHERE typeof(NEW."accountId") NOT IN ('integer', 'null') UNION ALL SELECT 'check payment.paid', CAST(NEW."id" AS TEXT), NULL WHERE NEW."paid" NOT IN (0, 1) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_delete" AFTER DELETE ON "payment"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(OLD."accountId" AS TEXT)), iif(NOT (typeof(OLD."dueAt") <> 'blob' AND (OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(OLD."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(OLD."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(OLD."dueAt", 6, 2) = '02' THEN iif(substr(OLD."dueAt", 1, 4) % 4, '28', '29') WHEN substr(OLD."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(OLD."dueAt", 12, 2) < '24') OR typeof(OLD."id") NOT IN ('integer', 'null'), NULL, iif(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)) IS NULL, '', '-''' || replace(iif(length(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT))) <= 120, json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)), NULL), '''', '''''') || '''')) WHERE true ON CONFLICT (state, topic, key) DO UPDATE SET delta = iif(length(delta) < 2000, delta || excluded.delta, NULL);
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(OLD."id" AS TEXT), NULL WHERE OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_edit" AFTER UPDATE OF "_rowid_", "accountId", "amount", "dueAt", "id", "oid", "paid", "rowid" ON "payment"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'new payment', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount" OR OLD."dueAt" IS NOT NEW."dueAt" OR OLD."accountId" IS NOT NEW."accountId" OR OLD."paid" IS NOT NEW."paid") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."dueAt" IS NOT NEW."dueAt" OR OLD."paid" IS NOT NEW."paid") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(NEW."accountId" AS TEXT)), iif(NOT (typeof(OLD."dueAt") <> 'blob' AND (OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(OLD."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(OLD."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(OLD."dueAt", 6, 2) = '02' THEN iif(substr(OLD."dueAt", 1, 4) % 4, '28', '29') WHEN substr(OLD."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(OLD."dueAt", 12, 2) < '24') OR typeof(OLD."id") NOT IN ('integer', 'null') OR NOT (typeof(NEW."dueAt") <> 'blob' AND (NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(NEW."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(NEW."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(NEW."dueAt", 6, 2) = '02' THEN iif(substr(NEW."dueAt", 1, 4) % 4, '28', '29') WHEN substr(NEW."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(NEW."dueAt", 12, 2) < '24') OR typeof(NEW."id") NOT IN ('integer', 'null'), NULL, iif(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)) IS NULL, '', '-''' || replace(iif(length(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT))) <= 120, json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)), NULL), '''', '''''') || '''') || iif(json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT)) IS NULL, '', '+''' || replace(iif(length(json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT))) <= 120, json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT)), NULL), '''', '''''') || '''')) WHERE (OLD."dueAt" IS NOT NEW."dueAt" OR OLD."id" IS NOT NEW."id") AND NOT (OLD."accountId" IS NOT NEW."accountId") ON CONFLICT (state, topic, key) DO UPDATE SET delta = iif(length(delta) < 2000, delta || excluded.delta, NULL);
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'check payment.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NOT (NEW."amount" BETWEEN -1e13 AND 1e13 AND round(NEW."amount" * 1e2) / 1e2 = NEW."amount") UNION ALL SELECT 'check payment.dueAt', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."dueAt" IS NOT NEW."dueAt") AND NOT (typeof(NEW."dueAt") <> 'blob' AND (NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(NEW."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(NEW."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(NEW."dueAt", 6, 2) = '02' THEN iif(substr(NEW."dueAt", 1, 4) % 4, '28', '29') WHEN substr(NEW."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(NEW."dueAt", 12, 2) < '24') UNION ALL SELECT 'check payment.id', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND typeof(NEW."id") NOT IN ('integer', 'null') UNION ALL SELECT 'check payment.accountId', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."accountId" IS NOT NEW."accountId") AND typeof(NEW."accountId") NOT IN ('integer', 'null') UNION ALL SELECT 'check payment.paid', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."paid" IS NOT NEW."paid") AND NEW."paid" NOT IN (0, 1) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_move" AFTER UPDATE OF "_rowid_", "accountId", "id", "oid", "rowid" ON "payment"
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(OLD."accountId" AS TEXT)), iif(NOT (typeof(OLD."dueAt") <> 'blob' AND (OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR OLD."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(OLD."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(OLD."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(OLD."dueAt", 6, 2) = '02' THEN iif(substr(OLD."dueAt", 1, 4) % 4, '28', '29') WHEN substr(OLD."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(OLD."dueAt", 12, 2) < '24') OR typeof(OLD."id") NOT IN ('integer', 'null'), NULL, iif(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)) IS NULL, '', '-''' || replace(iif(length(json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT))) <= 120, json_array(CAST(OLD."dueAt" AS TEXT), CAST(OLD."id" AS TEXT)), NULL), '''', '''''') || '''')) WHERE (OLD."accountId" IS NOT NEW."accountId") ON CONFLICT (state, topic, key) DO UPDATE SET delta = iif(length(delta) < 2000, delta || excluded.delta, NULL);
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(NEW."accountId" AS TEXT)), iif(NOT (typeof(NEW."dueAt") <> 'blob' AND (NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR NEW."dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr(NEW."dueAt", 6, 2) BETWEEN '01' AND '12' AND substr(NEW."dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr(NEW."dueAt", 6, 2) = '02' THEN iif(substr(NEW."dueAt", 1, 4) % 4, '28', '29') WHEN substr(NEW."dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr(NEW."dueAt", 12, 2) < '24') OR typeof(NEW."id") NOT IN ('integer', 'null'), NULL, iif(json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT)) IS NULL, '', '+''' || replace(iif(length(json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT))) <= 120, json_array(CAST(NEW."dueAt" AS TEXT), CAST(NEW."id" AS TEXT)), NULL), '''', '''''') || '''')) WHERE (OLD."accountId" IS NOT NEW."accountId") ON CONFLICT (state, topic, key) DO UPDATE SET delta = iif(length(delta) < 2000, delta || excluded.delta, NULL);
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_overwrite" AFTER UPDATE OF "balance", "overdue" ON "payment" WHEN NOT (EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = '') OR EXISTS (SELECT 1 FROM typeorm_computed_v2_journal WHERE state = 1 AND topic = 'payment' AND key = CAST(NEW."id" AS TEXT)))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."balance" IS NOT NEW."balance") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."overdue" IS NOT NEW."overdue") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_displace_insert" BEFORE INSERT ON "payment" WHEN EXISTS (SELECT 1 FROM "payment" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(t."accountId" AS TEXT)), NULL FROM "payment" AS t WHERE (t."id" = NEW."id") ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(t."id" AS TEXT), NULL FROM "payment" AS t WHERE (t."id" = NEW."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(`CREATE TRIGGER "typeorm_computed_v2_2b2204370f0a_7xa285_displace_update" BEFORE UPDATE OF "_rowid_", "id", "oid", "rowid" ON "payment" WHEN EXISTS (SELECT 1 FROM "payment" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.balance/*', json_array(CAST(t."accountId" AS TEXT)), NULL FROM "payment" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v2_journal (topic, key, delta) SELECT 'payment.overdue', CAST(t."id" AS TEXT), NULL FROM "payment" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END`);
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v2_journal (state, topic, key) VALUES (0, 'refill', 'payment'), (-2, 'payment.balance', '[null,null]'), (-3, 'payment.balance', ''), (-2, 'payment.overdue', '[null,null]'), (-3, 'payment.overdue', '') ON CONFLICT DO NOTHING`,
    );
  }

  public async down(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_delete"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_edit"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_move"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_overwrite"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_displace_insert"`,
    );
    await queryRunner.query(
      `DROP TRIGGER IF EXISTS "typeorm_computed_v2_2b2204370f0a_7xa285_displace_update"`,
    );
    await queryRunner.query(`DROP INDEX "IDX_33d1b96bcc497afb280e397d45"`);
    await queryRunner.query(`DROP INDEX "IDX_36dc2616335228337ef2d8d8e4"`);
    await queryRunner.query(`DROP INDEX "IDX_ed3be2616c298be23d8ac59bc6"`);
    await queryRunner.query(`ALTER TABLE "payment" RENAME TO "temporary_payment"`);
    await queryRunner.query(
      `CREATE TABLE "payment" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "amount" decimal(14,2) NOT NULL, "dueAt" datetime NOT NULL, "paid" boolean NOT NULL DEFAULT (0), "balance" decimal(14,2), "overdue" boolean, "accountId" integer NOT NULL)`,
    );
    await queryRunner.query(
      `INSERT INTO "payment"("id", "amount", "dueAt", "paid", "balance", "overdue", "accountId") SELECT "id", "amount", "dueAt", "paid", "balance", "overdue", "accountId" FROM "temporary_payment"`,
    );
    await queryRunner.query(`DROP TABLE "temporary_payment"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_33d1b96bcc497afb280e397d45" ON "payment" ("accountId", "amount", "dueAt", "id", "paid") WHERE NOT ("amount" BETWEEN -1e13 AND 1e13 AND round("amount" * 1e2) / 1e2 = "amount") OR NOT (typeof("dueAt") <> 'blob' AND ("dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9].[0-9][0-9][0-9]' OR "dueAt" GLOB '[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9] [0-2][0-9]:[0-5][0-9]:[0-5][0-9]') AND substr("dueAt", 6, 2) BETWEEN '01' AND '12' AND substr("dueAt", 9, 2) BETWEEN '01' AND CASE WHEN substr("dueAt", 6, 2) = '02' THEN iif(substr("dueAt", 1, 4) % 4, '28', '29') WHEN substr("dueAt", 6, 2) IN ('04', '06', '09', '11') THEN '30' ELSE '31' END AND substr("dueAt", 12, 2) < '24') OR typeof("id") NOT IN ('integer', 'null') OR typeof("accountId") NOT IN ('integer', 'null') OR "paid" NOT IN (0, 1)`,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_36dc2616335228337ef2d8d8e4" ON "payment" ("accountId", "dueAt", "id") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_ed3be2616c298be23d8ac59bc6" ON "payment" ("overdue") `,
    );
    await queryRunner.query(`DROP INDEX "IDX_33d1b96bcc497afb280e397d45"`);
    await queryRunner.query(`DROP INDEX "IDX_36dc2616335228337ef2d8d8e4"`);
    await queryRunner.query(`DROP INDEX "IDX_ed3be2616c298be23d8ac59bc6"`);
    await queryRunner.query(`DROP TABLE "payment"`);
  }
}
