import type { DataSource, QueryRunner } from 'typeorm';
import { type SchemaPlan, type Target, planSchema } from '../dialects/schema-plan';
import type { InstalledSchema, MigrationStep, TriggerSet } from '../dialects/triggers';
import { isOnTableOf, recordsOf } from '../graph/field-records';
import { patchInstance } from '../typeorm/patcher';
import { hookSchemaSync } from '../typeorm/schema-sync';
import { refuseLostColumns } from '../validation/lost-columns';
import { attachmentOf } from '../writes/runtime';
import { type Session, sessionOf, withSession } from '../writes/session';

/** Makes the journal and the triggers part of what `synchronize` and migrations manage. */
export function hookSchemaChanges(dataSource: DataSource): void {
  const migrating = <T>(direction: 'up' | 'down', run: () => Promise<T>): Promise<T> => {
    if (!attachmentOf(dataSource).runtime) return run();
    return withSession(dataSource, undefined, (session) => {
      const { lock, runtime, schema } = session;
      schema.beginMigrating();
      runtime.schemaVerified = false;
      return session.runCallback(() =>
        lock.withConnection(() => runtime.connections.migrate(direction, run)),
      );
    });
  };

  patchInstance(
    dataSource,
    'DataSource.runMigrations',
    (stock) => (options) => migrating('up', () => stock.call(dataSource, options)),
  );
  patchInstance(
    dataSource,
    'DataSource.undoLastMigration',
    (stock) => (options) => migrating('down', () => stock.call(dataSource, options)),
  );

  patchInstance(dataSource, 'DataSource.dropDatabase', (stock) => async () => {
    await stock.call(dataSource);
    if (attachmentOf(dataSource).runtime) await withSession(dataSource, undefined, dropLeftovers);
  });

  hookSchemaSync(dataSource, {
    aroundBuild: (build) => migrating('up', build),

    check: (runner, unmapped) =>
      refuseLostColumns(unmapped, dataSource.namingStrategy, () => installedOn(runner)),

    collated(runner) {
      const { graph, dialect } = sessionOf(runner)!.context;
      return dialect.capabilities.losesCollations
        ? graph.tables.flatMap(({ entities }) => entities)
        : [];
    },

    async apply(runner, changeTables) {
      const installed = await installedOn(runner);
      await runUp(runner, plan(runner, installed).before);
      await changeTables();
      // Rebuilding a table has dropped its triggers, so look again.
      const { triggers: left } = await installedOn(runner);
      const isLost = (set: TriggerSet): boolean =>
        !left.some(({ name, size }) => name === set.name && size === set.size);
      await runUp(runner, plan(runner, installed, isLost).after);
    },

    async amend(runner, changes) {
      const { schema } = sessionOf(runner)!.context.dialect;
      const isLost = ({ table }: TriggerSet): boolean =>
        changes.some((sql) => schema.dropsTriggers(sql, table));
      const { before, after } = plan(runner, await installedOn(runner), isLost);
      return { before: flatten(before), after: flatten(after) };
    },
  });
}

/** TypeORM drops tables and not functions. Ours would then clash with those of the next migration. */
async function dropLeftovers(session: Session): Promise<void> {
  const { tables, triggers } = await installedOn(session.runner);
  if (tables.length > 0) return;
  for (const sql of triggers.flatMap(({ drop }) => drop)) await session.runner.query(sql);
}

function installedOn(runner: QueryRunner): Promise<InstalledSchema> {
  const session = sessionOf(runner)!;
  return session.withConnection(() => session.context.channel.installed(true));
}

function plan(
  runner: QueryRunner,
  installed: InstalledSchema,
  isLost?: (set: TriggerSet) => boolean,
): SchemaPlan {
  const { dataSource, dialect, graph, attachment, commitRules } = sessionOf(runner)!.runtime;
  const target: Target = {
    sql: dialect.schema,
    // Under eventual consistency no rule on a stored field is checked.
    fields: recordsOf(graph, attachment.eventual ? new Set() : commitRules.fields),
    hasColumn: (field) =>
      dataSource.entityMetadatas.some(
        (entity) => isOnTableOf(field, entity) && entity.findColumnWithDatabaseName(field.column),
      ),
  };
  return planSchema(target, installed, isLost);
}

async function runUp(runner: QueryRunner, steps: readonly MigrationStep[]): Promise<void> {
  for (const sql of flatten(steps).up) await runner.query(sql);
}

/** TypeORM reverses all of `down`. Each step's statements are reversed here first, so that they keep their order. */
function flatten(steps: readonly MigrationStep[]): MigrationStep {
  return {
    up: steps.flatMap(({ up }) => up),
    down: steps.flatMap(({ down }) => down.toReversed()),
  };
}
