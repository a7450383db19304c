import type { DataSource, QueryRunner } from 'typeorm';
import { type SchemaPlan, planSchema } from '../dialects/schema-plan';
import type { InstalledSchema, MigrationStep } from '../dialects/triggers';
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
      schema.expectChanges();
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

    async apply(runner, changeTables) {
      await runUp(runner, (await plan(runner)).before);
      await changeTables();
      // Rebuilding a table has dropped its triggers, so look again.
      const { before, after } = await plan(runner);
      await runUp(runner, [...before, ...after]);
    },

    async amend(runner, changes) {
      const { before, after } = await plan(runner, changes);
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

async function plan(runner: QueryRunner, changes?: readonly string[]): Promise<SchemaPlan> {
  const { dialect } = sessionOf(runner)!.context;
  return planSchema(dialect.schema, await installedOn(runner), changes);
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
