CREATE TABLE "budget" ("id" integer NOT NULL, "name" text NOT NULL, "own" numeric(12,2), "below" numeric(12,2), "most" integer, "total" numeric(12,2), "path" text, "parentId" integer, CONSTRAINT "PK_9af87bcfd2de21bd9630dddaa0e" PRIMARY KEY ("id"));

CREATE INDEX "IDX_252c65a0cf57fa43e2ccb920f1" ON "budget"  ("parentId");

CREATE TABLE "expense" ("id" integer NOT NULL, "units" integer NOT NULL, "paid" boolean NOT NULL, "amount" numeric(12,2), "budgetId" integer, CONSTRAINT "PK_edd925b450e13ea36197c9590fc" PRIMARY KEY ("id"));

CREATE INDEX "IDX_fbded60d24b9258e2417e4d2b5" ON "expense"  ("budgetId", "units");

ALTER TABLE "budget" ADD CONSTRAINT "FK_252c65a0cf57fa43e2ccb920f19" FOREIGN KEY ("parentId") REFERENCES "budget"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;

ALTER TABLE "expense" ADD CONSTRAINT "FK_a09e4ae0273f63ed09f9eae0a30" FOREIGN KEY ("budgetId") REFERENCES "budget"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;

CREATE TABLE "typeorm_computed_v1_journal" (
  writer bigint NOT NULL DEFAULT CASE current_setting('typeorm_computed.writer', true) WHEN 'on' THEN txid_current() ELSE 0 END,
  topic text NOT NULL,
  key text NOT NULL,
  delta numeric,
  error text,
  noted_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX ON "typeorm_computed_v1_journal" (writer);

ALTER TABLE "typeorm_computed_v1_journal" REPLICA IDENTITY FULL;

INSERT INTO budget ("id", "name", "own", "below", "most", "total", "path", "parentId") VALUES
  (1, 'a', '0.00', '1.10', NULL, '1.10', '/a', NULL),
  (2, 'b', '1.10', '0.00', 2, '1.10', '/a/b', 1),
  (3, 'c', '4.40', '0.00', -1, '4.40', '/c', NULL),
  (4, 'd', NULL, NULL, NULL, NULL, NULL, 2);

INSERT INTO expense ("id", "units", "paid", "amount", "budgetId") VALUES
  (1, 1, true, '1.10', 2),
  (2, 2, true, '2.20', 2),
  (3, -1, true, '4.40', 3);

INSERT INTO typeorm_computed_v1_journal ("writer", "topic", "key", "delta", "error", "noted_at") VALUES
  ('-1', 'expense.amount', '3', NULL, 'ComputeError: Expense.amount of row 3 can''t be computed: negative. Mend its inputs or its getter.', '2026-12-18T23:46:26.305Z'),
  ('0', 'budget.own/expenses', '2', '220.00', NULL, '2026-12-18T23:46:26.377Z'),
  ('0', 'budget.below/parts', '2', '0', NULL, '2026-12-18T23:46:26.437Z'),
  ('0', 'budget.path/parent', '4', NULL, NULL, '2026-12-18T23:46:26.437Z'),
  ('0', 'new budget', '4', NULL, NULL, '2026-12-18T23:46:26.437Z');

CREATE FUNCTION "typeorm_computed_v1_367323f83803"() RETURNS trigger LANGUAGE plpgsql SET jit = off SET enable_hashjoin = off SET enable_hashagg = off AS $body$
#variable_conflict use_column
BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM new_rows AS n, LATERAL (VALUES
      ('new budget' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, true),
      ('budget.below/parts' COLLATE "C", (n."parentId"::text) COLLATE "C", coalesce(n."total", 0)::numeric * 1e2, true),
      ('budget.path/parent' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, true)
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM old_rows AS o FULL JOIN new_rows AS n ON o."id" = n."id", LATERAL (VALUES
      ('new budget' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id") IS DISTINCT FROM (n."id")),
      ('budget.below' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."below") IS DISTINCT FROM (n."id", n."below")),
      ('budget.most' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."most") IS DISTINCT FROM (n."id", n."most")),
      ('budget.own' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."own") IS DISTINCT FROM (n."id", n."own")),
      ('budget.path' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."path"::text COLLATE "C", o."name"::text COLLATE "C", o."parentId") IS DISTINCT FROM (n."id", n."path"::text COLLATE "C", n."name"::text COLLATE "C", n."parentId")),
      ('budget.total' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."total", o."below", o."own") IS DISTINCT FROM (n."id", n."total", n."below", n."own")),
      ('budget.below/parts' COLLATE "C", (o."parentId"::text) COLLATE "C", -coalesce(o."total", 0)::numeric * 1e2, (o."id", o."parentId", o."total") IS DISTINCT FROM (n."id", n."parentId", n."total")),
      ('budget.below/parts' COLLATE "C", (n."parentId"::text) COLLATE "C", coalesce(n."total", 0)::numeric * 1e2, (o."id", o."parentId", o."total") IS DISTINCT FROM (n."id", n."parentId", n."total")),
      ('budget.path/parent' COLLATE "C", (o."id"::text) COLLATE "C", NULL::numeric, (o."id", o."path"::text COLLATE "C") IS DISTINCT FROM (n."id", n."path"::text COLLATE "C")),
      ('budget.path/parent' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."path"::text COLLATE "C") IS DISTINCT FROM (n."id", n."path"::text COLLATE "C"))
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM old_rows AS o, LATERAL (VALUES
      ('budget.below/parts' COLLATE "C", (o."parentId"::text) COLLATE "C", -coalesce(o."total", 0)::numeric * 1e2, true),
      ('budget.path/parent' COLLATE "C", (o."id"::text) COLLATE "C", NULL::numeric, true)
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSE
    INSERT INTO "typeorm_computed_v1_journal" (topic, key) VALUES ('refill', 'budget');
  END IF;
  RETURN NULL;
END
$body$;

DO $body$ BEGIN EXECUTE 'ALTER FUNCTION "typeorm_computed_v1_367323f83803"() SET search_path = ' || (SELECT string_agg(quote_ident(name), ', ') FROM unnest(current_schemas(false)) AS name); END $body$;

CREATE TRIGGER "typeorm_computed_v1_367323f83803_insert" AFTER INSERT ON "budget" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_367323f83803"();

CREATE TRIGGER "typeorm_computed_v1_367323f83803_update" AFTER UPDATE ON "budget" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT WHEN (pg_trigger_depth() > 0 OR NOT starts_with(current_query(), '/* typeorm-computed */')) EXECUTE FUNCTION "typeorm_computed_v1_367323f83803"();

CREATE TRIGGER "typeorm_computed_v1_367323f83803_delete" AFTER DELETE ON "budget" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_367323f83803"();

CREATE TRIGGER "typeorm_computed_v1_367323f83803_truncate" AFTER TRUNCATE ON "budget" FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_367323f83803"();

CREATE FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"() RETURNS trigger LANGUAGE plpgsql SET jit = off SET enable_hashjoin = off SET enable_hashagg = off AS $body$
#variable_conflict use_column
BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM new_rows AS n, LATERAL (VALUES
      ('new expense' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, true),
      ('budget.most/expenses' COLLATE "C", (n."budgetId"::text) COLLATE "C", NULL::numeric, true),
      ('budget.own/expenses' COLLATE "C", (n."budgetId"::text) COLLATE "C", coalesce(n."amount", 0)::numeric * 1e2, (n."paid" = 'true'))
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM old_rows AS o FULL JOIN new_rows AS n ON o."id" = n."id", LATERAL (VALUES
      ('new expense' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id") IS DISTINCT FROM (n."id")),
      ('expense.amount' COLLATE "C", (n."id"::text) COLLATE "C", NULL::numeric, (o."id", o."amount", o."units") IS DISTINCT FROM (n."id", n."amount", n."units")),
      ('budget.most/expenses' COLLATE "C", (o."budgetId"::text) COLLATE "C", NULL::numeric, (o."id", o."budgetId", o."units") IS DISTINCT FROM (n."id", n."budgetId", n."units")),
      ('budget.most/expenses' COLLATE "C", (n."budgetId"::text) COLLATE "C", NULL::numeric, (o."id", o."budgetId", o."units") IS DISTINCT FROM (n."id", n."budgetId", n."units")),
      ('budget.own/expenses' COLLATE "C", (o."budgetId"::text) COLLATE "C", -coalesce(o."amount", 0)::numeric * 1e2, (o."id", o."budgetId", o."amount", o."paid"::text COLLATE "C") IS DISTINCT FROM (n."id", n."budgetId", n."amount", n."paid"::text COLLATE "C") AND (o."paid" = 'true')),
      ('budget.own/expenses' COLLATE "C", (n."budgetId"::text) COLLATE "C", coalesce(n."amount", 0)::numeric * 1e2, (o."id", o."budgetId", o."amount", o."paid"::text COLLATE "C") IS DISTINCT FROM (n."id", n."budgetId", n."amount", n."paid"::text COLLATE "C") AND (n."paid" = 'true'))
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO "typeorm_computed_v1_journal" (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM old_rows AS o, LATERAL (VALUES
      ('budget.most/expenses' COLLATE "C", (o."budgetId"::text) COLLATE "C", NULL::numeric, true),
      ('budget.own/expenses' COLLATE "C", (o."budgetId"::text) COLLATE "C", -coalesce(o."amount", 0)::numeric * 1e2, (o."paid" = 'true'))
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;
  ELSE
    INSERT INTO "typeorm_computed_v1_journal" (topic, key) VALUES ('refill', 'expense');
  END IF;
  RETURN NULL;
END
$body$;

DO $body$ BEGIN EXECUTE 'ALTER FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"() SET search_path = ' || (SELECT string_agg(quote_ident(name), ', ') FROM unnest(current_schemas(false)) AS name); END $body$;

CREATE TRIGGER "typeorm_computed_v1_d1ebedc5a0a0_insert" AFTER INSERT ON "expense" REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"();

CREATE TRIGGER "typeorm_computed_v1_d1ebedc5a0a0_update" AFTER UPDATE ON "expense" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT WHEN (pg_trigger_depth() > 0 OR NOT starts_with(current_query(), '/* typeorm-computed */')) EXECUTE FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"();

CREATE TRIGGER "typeorm_computed_v1_d1ebedc5a0a0_delete" AFTER DELETE ON "expense" REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"();

CREATE TRIGGER "typeorm_computed_v1_d1ebedc5a0a0_truncate" AFTER TRUNCATE ON "expense" FOR EACH STATEMENT EXECUTE FUNCTION "typeorm_computed_v1_d1ebedc5a0a0"();
