import type { DataSource, QueryRunner } from 'typeorm';
import { type SchemaPlan, planSchema } from '../dialects/schema-plan';
import type { MigrationStep } from '../dialects/triggers';
import { attachmentOf, sessionOf, withSession } from '../writes/runtime';
import { hookSchemaSync } from '../typeorm/schema-sync';

/** Makes the journal and the triggers part of what `synchronize` and migrations manage. */
export function interceptSchemaChanges(dataSource: DataSource): void {
  const migrating = <T>(direction: 'up' | 'down', run: () => Promise<T>): Promise<T> => {
    if (!attachmentOf(dataSource).runtime) return run();
    return withSession(dataSource, undefined, (session) => {
      const { line, runtime, recomputer } = session;
      recomputer.schema.changesSchema = true;
      runtime.schemaVerified = false;
      return session.enclose(() =>
        line.withConnection(() => runtime.connections.migrate(direction, run)),
      );
    });
  };

  const runMigrations = dataSource.runMigrations.bind(dataSource);
  const undoLastMigration = dataSource.undoLastMigration.bind(dataSource);
  dataSource.runMigrations = (options) => migrating('up', () => runMigrations(options));
  dataSource.undoLastMigration = (options) => migrating('down', () => undoLastMigration(options));

  hookSchemaSync(dataSource, {
    aroundBuild: (build) => migrating('up', build),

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

function plan(runner: QueryRunner, changes?: readonly string[]): Promise<SchemaPlan> {
  const { line, recomputer } = sessionOf(runner)!;
  const { dialect, channel } = recomputer.context;
  return line.inTurn(() =>
    line.withConnection(async () =>
      planSchema(dialect.schema, await channel.installed(true), changes),
    ),
  );
}

async function runUp(runner: QueryRunner, steps: readonly MigrationStep[]): Promise<void> {
  for (const sql of flatten(steps).up) await runner.query(sql);
}

/** TypeORM reverses the whole of `down`, which must not reverse the statements within a step. */
function flatten(steps: readonly MigrationStep[]): MigrationStep {
  return {
    up: steps.flatMap(({ up }) => up),
    down: steps.flatMap(({ down }) => down.toReversed()),
  };
}
