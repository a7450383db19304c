CREATE TABLE "budget" ("id" integer PRIMARY KEY NOT NULL, "name" text NOT NULL, "own" decimal(12,2), "below" decimal(12,2), "most" integer, "total" decimal(12,2), "path" text, "parentId" integer, CONSTRAINT "FK_252c65a0cf57fa43e2ccb920f19" FOREIGN KEY ("parentId") REFERENCES "budget" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);

CREATE INDEX "IDX_252c65a0cf57fa43e2ccb920f1" ON "budget" ("parentId");

CREATE TABLE "expense" ("id" integer PRIMARY KEY NOT NULL, "units" integer NOT NULL, "paid" boolean NOT NULL, "amount" decimal(12,2), "budgetId" integer, CONSTRAINT "FK_a09e4ae0273f63ed09f9eae0a30" FOREIGN KEY ("budgetId") REFERENCES "budget" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);

CREATE INDEX "IDX_fbded60d24b9258e2417e4d2b5" ON "expense" ("budgetId", "units");

CREATE TABLE typeorm_computed_v1_journal (
  state integer NOT NULL DEFAULT 0,
  topic text NOT NULL,
  key text NOT NULL,
  delta integer,
  error text,
  noted_at real NOT NULL DEFAULT (julianday('now')),
  PRIMARY KEY (state, topic, key)
) WITHOUT ROWID;

INSERT INTO budget ("id", "name", "own", "below", "most", "total", "path", "parentId") VALUES
  (1, 'a', 0, 1.1, NULL, 1.1, '/a', NULL),
  (2, 'b', 1.1, 0, 2, 1.1, '/a/b', 1),
  (3, 'c', 4.4, 0, -1, 4.4, '/c', NULL),
  (4, 'd', NULL, NULL, NULL, NULL, NULL, 2);

INSERT INTO expense ("id", "units", "paid", "amount", "budgetId") VALUES
  (1, 1, 1, 1.1, 2),
  (2, 2, 1, 2.2, 2),
  (3, -1, 1, 4.4, 3);

INSERT INTO typeorm_computed_v1_journal ("state", "topic", "key", "delta", "error", "noted_at") VALUES
  (-1, 'expense.amount', '3', NULL, 'ComputeError: Expense.amount of row 3 can''t be computed: negative. Mend its inputs or its getter.', 2461393.49057625),
  (0, 'budget.below/parts', '2', 0, NULL, 2461393.490576285),
  (0, 'budget.own/expenses', '2', 220, NULL, 2461393.4905762733),
  (0, 'budget.path/parent', '4', NULL, NULL, 2461393.490576285),
  (0, 'new budget', '4', NULL, NULL, 2461393.490576285);

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_insert" AFTER INSERT ON "budget"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new budget', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(NEW."parentId" AS TEXT), coalesce(CAST(round(NEW."total" * 1e2) AS INTEGER), 0) WHERE NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_delete" AFTER DELETE ON "budget"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(OLD."parentId" AS TEXT), -coalesce(CAST(round(OLD."total" * 1e2) AS INTEGER), 0) WHERE OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_edit" AFTER UPDATE OF "id", "name", "parentId" ON "budget"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new budget', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."name" IS NOT NEW."name" OR OLD."parentId" IS NOT NEW."parentId") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_move" AFTER UPDATE OF "id", "parentId" ON "budget"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(OLD."parentId" AS TEXT), -coalesce(CAST(round(OLD."total" * 1e2) AS INTEGER), 0) WHERE (OLD."parentId" IS NOT NEW."parentId") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(NEW."parentId" AS TEXT), coalesce(CAST(round(NEW."total" * 1e2) AS INTEGER), 0) WHERE (OLD."parentId" IS NOT NEW."parentId") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_overwrite" AFTER UPDATE OF "below", "most", "own", "path", "total" ON "budget" WHEN NOT EXISTS (SELECT 1 FROM typeorm_computed_v1_journal WHERE state = 1)
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."below" IS NOT NEW."below") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."most" IS NOT NEW."most") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."own" IS NOT NEW."own") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.total', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."total" IS NOT NEW."total" OR OLD."below" IS NOT NEW."below" OR OLD."own" IS NOT NEW."own") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(OLD."parentId" AS TEXT), NULL WHERE (OLD."total" IS NOT NEW."total") AND OLD."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(NEW."parentId" AS TEXT), NULL WHERE (OLD."total" IS NOT NEW."total") AND NEW."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(OLD."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND OLD."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."path" IS NOT NEW."path") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_displace_insert" BEFORE INSERT ON "budget" WHEN EXISTS (SELECT 1 FROM "budget" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(t."parentId" AS TEXT), NULL FROM "budget" AS t WHERE (t."id" = NEW."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(t."id" AS TEXT), NULL FROM "budget" AS t WHERE (t."id" = NEW."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_5a4a5dd2f6b5_displace_update" BEFORE UPDATE OF "id" ON "budget" WHEN EXISTS (SELECT 1 FROM "budget" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.below/parts', CAST(t."parentId" AS TEXT), NULL FROM "budget" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."parentId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.path/parent', CAST(t."id" AS TEXT), NULL FROM "budget" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_insert" AFTER INSERT ON "expense"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new expense', CAST(NEW."id" AS TEXT), NULL WHERE NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(NEW."budgetId" AS TEXT), NULL WHERE NEW."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(NEW."budgetId" AS TEXT), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0) WHERE NEW."budgetId" IS NOT NULL AND ((NEW."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_delete" AFTER DELETE ON "expense"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(OLD."budgetId" AS TEXT), NULL WHERE OLD."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(OLD."budgetId" AS TEXT), -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0) WHERE OLD."budgetId" IS NOT NULL AND ((OLD."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_edit" AFTER UPDATE OF "id", "paid", "units" ON "expense"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'new expense', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."id" IS NOT NEW."id") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'expense.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."units" IS NOT NEW."units") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(NEW."budgetId" AS TEXT), NULL WHERE (OLD."units" IS NOT NEW."units") AND NOT (OLD."budgetId" IS NOT NEW."budgetId") AND NEW."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(NEW."budgetId" AS TEXT), -iif((OLD."paid" = 1), coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0), 0) + iif((NEW."paid" = 1), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0), 0) WHERE (OLD."paid" IS NOT NEW."paid") AND NOT (OLD."budgetId" IS NOT NEW."budgetId") AND NEW."budgetId" IS NOT NULL AND ((OLD."paid" = 1) OR (NEW."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_move" AFTER UPDATE OF "budgetId" ON "expense"
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(OLD."budgetId" AS TEXT), NULL WHERE (OLD."budgetId" IS NOT NEW."budgetId") AND OLD."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(NEW."budgetId" AS TEXT), NULL WHERE (OLD."budgetId" IS NOT NEW."budgetId") AND NEW."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(OLD."budgetId" AS TEXT), -coalesce(CAST(round(OLD."amount" * 1e2) AS INTEGER), 0) WHERE (OLD."budgetId" IS NOT NEW."budgetId") AND OLD."budgetId" IS NOT NULL AND ((OLD."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(NEW."budgetId" AS TEXT), coalesce(CAST(round(NEW."amount" * 1e2) AS INTEGER), 0) WHERE (OLD."budgetId" IS NOT NEW."budgetId") AND NEW."budgetId" IS NOT NULL AND ((NEW."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_overwrite" AFTER UPDATE OF "amount" ON "expense" WHEN NOT EXISTS (SELECT 1 FROM typeorm_computed_v1_journal WHERE state = 1)
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'expense.amount', CAST(NEW."id" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."id" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(OLD."budgetId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND OLD."budgetId" IS NOT NULL AND ((OLD."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(NEW."budgetId" AS TEXT), NULL WHERE (OLD."amount" IS NOT NEW."amount") AND NEW."budgetId" IS NOT NULL AND ((NEW."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_displace_insert" BEFORE INSERT ON "expense" WHEN EXISTS (SELECT 1 FROM "expense" AS t WHERE (t."id" = NEW."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(t."budgetId" AS TEXT), NULL FROM "expense" AS t WHERE (t."id" = NEW."id") AND t."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(t."budgetId" AS TEXT), NULL FROM "expense" AS t WHERE (t."id" = NEW."id") AND t."budgetId" IS NOT NULL AND ((t."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;

CREATE TRIGGER "typeorm_computed_v1_57139a360546_displace_update" BEFORE UPDATE OF "id" ON "expense" WHEN EXISTS (SELECT 1 FROM "expense" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id"))
BEGIN
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.most/expenses', CAST(t."budgetId" AS TEXT), NULL FROM "expense" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."budgetId" IS NOT NULL ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
  INSERT INTO typeorm_computed_v1_journal (topic, key, delta) SELECT 'budget.own/expenses', CAST(t."budgetId" AS TEXT), NULL FROM "expense" AS t WHERE (t."id" = NEW."id") AND NOT (t."id" = OLD."id") AND t."budgetId" IS NOT NULL AND ((t."paid" = 1)) ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta;
END;
