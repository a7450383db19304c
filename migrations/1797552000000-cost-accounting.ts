import { MigrationInterface, QueryRunner } from 'typeorm';

export class CostAccounting1797552000000 implements MigrationInterface {
  name = 'CostAccounting1797552000000';

  public async up(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(
      `CREATE TABLE "cost_line" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "description" text NOT NULL, "quantity" integer NOT NULL, "unitPrice" decimal(12,2) NOT NULL, "posted" boolean NOT NULL DEFAULT (0), "amount" decimal(14,2), "accountId" integer NOT NULL)`,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5" ON "cost_line" ("accountId") `,
    );
    await queryRunner.query(
      `CREATE TABLE "account" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "kind" text NOT NULL, "name" text NOT NULL, "allowedCost" decimal(14,2) NOT NULL DEFAULT (0), "postedCost" decimal(14,2), "childrenResult" decimal(14,2), "result" decimal(14,2), "path" text, "parentId" integer)`,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_9bc01a85eb63330b7fb0a01a26" ON "account" ("result") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_30d2fca3d68a5ab51c952dc9aa" ON "account" ("parentId") `,
    );
    await queryRunner.query(`DROP INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5"`);
    await queryRunner.query(
      `CREATE TABLE "temporary_cost_line" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "description" text NOT NULL, "quantity" integer NOT NULL, "unitPrice" decimal(12,2) NOT NULL, "posted" boolean NOT NULL DEFAULT (0), "amount" decimal(14,2), "accountId" integer NOT NULL, CONSTRAINT "FK_bc8b9e841f8a8d9adfc628fbd5c" FOREIGN KEY ("accountId") REFERENCES "account" ("id") ON DELETE CASCADE ON UPDATE NO ACTION)`,
    );
    await queryRunner.query(
      `INSERT INTO "temporary_cost_line"("id", "description", "quantity", "unitPrice", "posted", "amount", "accountId") SELECT "id", "description", "quantity", "unitPrice", "posted", "amount", "accountId" FROM "cost_line"`,
    );
    await queryRunner.query(`DROP TABLE "cost_line"`);
    await queryRunner.query(`ALTER TABLE "temporary_cost_line" RENAME TO "cost_line"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5" ON "cost_line" ("accountId") `,
    );
    await queryRunner.query(`DROP INDEX "IDX_9bc01a85eb63330b7fb0a01a26"`);
    await queryRunner.query(`DROP INDEX "IDX_30d2fca3d68a5ab51c952dc9aa"`);
    await queryRunner.query(
      `CREATE TABLE "temporary_account" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "kind" text NOT NULL, "name" text NOT NULL, "allowedCost" decimal(14,2) NOT NULL DEFAULT (0), "postedCost" decimal(14,2), "childrenResult" decimal(14,2), "result" decimal(14,2), "path" text, "parentId" integer, CONSTRAINT "FK_30d2fca3d68a5ab51c952dc9aab" FOREIGN KEY ("parentId") REFERENCES "account" ("id") ON DELETE CASCADE ON UPDATE NO ACTION)`,
    );
    await queryRunner.query(
      `INSERT INTO "temporary_account"("id", "kind", "name", "allowedCost", "postedCost", "childrenResult", "result", "path", "parentId") SELECT "id", "kind", "name", "allowedCost", "postedCost", "childrenResult", "result", "path", "parentId" FROM "account"`,
    );
    await queryRunner.query(`DROP TABLE "account"`);
    await queryRunner.query(`ALTER TABLE "temporary_account" RENAME TO "account"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_9bc01a85eb63330b7fb0a01a26" ON "account" ("result") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_30d2fca3d68a5ab51c952dc9aa" ON "account" ("parentId") `,
    );
    await queryRunner.query(`CREATE TABLE typeorm_computed_v1_journal (
  state integer NOT NULL DEFAULT 0,
  topic text NOT NULL,
  key text NOT NULL,
  delta integer,
  error text,
  noted_at real NOT NULL DEFAULT (julianday('now')),
  PRIMARY KEY (state, topic, key)
) WITHOUT ROWID`);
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
    await queryRunner.query(
      `INSERT INTO typeorm_computed_v1_journal (topic, key, delta) VALUES ('refill', 'account', NULL), ('refill', 'cost_line', NULL) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta`,
    );
  }

  public async down(queryRunner: QueryRunner): Promise<void> {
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
    await queryRunner.query(`DROP TABLE typeorm_computed_v1_journal`);
    await queryRunner.query(`DROP INDEX "IDX_30d2fca3d68a5ab51c952dc9aa"`);
    await queryRunner.query(`DROP INDEX "IDX_9bc01a85eb63330b7fb0a01a26"`);
    await queryRunner.query(`ALTER TABLE "account" RENAME TO "temporary_account"`);
    await queryRunner.query(
      `CREATE TABLE "account" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "kind" text NOT NULL, "name" text NOT NULL, "allowedCost" decimal(14,2) NOT NULL DEFAULT (0), "postedCost" decimal(14,2), "childrenResult" decimal(14,2), "result" decimal(14,2), "path" text, "parentId" integer)`,
    );
    await queryRunner.query(
      `INSERT INTO "account"("id", "kind", "name", "allowedCost", "postedCost", "childrenResult", "result", "path", "parentId") SELECT "id", "kind", "name", "allowedCost", "postedCost", "childrenResult", "result", "path", "parentId" FROM "temporary_account"`,
    );
    await queryRunner.query(`DROP TABLE "temporary_account"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_30d2fca3d68a5ab51c952dc9aa" ON "account" ("parentId") `,
    );
    await queryRunner.query(
      `CREATE INDEX "IDX_9bc01a85eb63330b7fb0a01a26" ON "account" ("result") `,
    );
    await queryRunner.query(`DROP INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5"`);
    await queryRunner.query(`ALTER TABLE "cost_line" RENAME TO "temporary_cost_line"`);
    await queryRunner.query(
      `CREATE TABLE "cost_line" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "description" text NOT NULL, "quantity" integer NOT NULL, "unitPrice" decimal(12,2) NOT NULL, "posted" boolean NOT NULL DEFAULT (0), "amount" decimal(14,2), "accountId" integer NOT NULL)`,
    );
    await queryRunner.query(
      `INSERT INTO "cost_line"("id", "description", "quantity", "unitPrice", "posted", "amount", "accountId") SELECT "id", "description", "quantity", "unitPrice", "posted", "amount", "accountId" FROM "temporary_cost_line"`,
    );
    await queryRunner.query(`DROP TABLE "temporary_cost_line"`);
    await queryRunner.query(
      `CREATE INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5" ON "cost_line" ("accountId") `,
    );
    await queryRunner.query(`DROP INDEX "IDX_30d2fca3d68a5ab51c952dc9aa"`);
    await queryRunner.query(`DROP INDEX "IDX_9bc01a85eb63330b7fb0a01a26"`);
    await queryRunner.query(`DROP TABLE "account"`);
    await queryRunner.query(`DROP INDEX "IDX_bc8b9e841f8a8d9adfc628fbd5"`);
    await queryRunner.query(`DROP TABLE "cost_line"`);
  }
}
