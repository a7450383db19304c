import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type DataSource, type DataSourceOptions, QueryFailedError } from 'typeorm';
import { status } from '../api/status';
import { ComputedError } from '../errors';
import { attachmentOf } from '../writes/runtime';
import type { Flags } from './flags';
import { loadDataSource } from './load';
import { WarningLogger } from './warning-logger';

/** Turns off each option under which `initialize()` would write. */
const HANDS_OFF = {
  synchronize: false,
  migrationsRun: false,
  dropSchema: false,
  installExtensions: false,
};

/** Runs `work` on the data source that `-d` names, connected without writing anything. */
export async function connected<T>(
  flags: Flags,
  work: (dataSource: DataSource) => Promise<T>,
): Promise<T> {
  const dataSource = await loadDataSource(flags);
  refuseMissingFile(dataSource.options);
  dataSource.setOptions({ ...HANDS_OFF, logger: new WarningLogger() });
  attachmentOf(dataSource).catchesUpOnStart = false;
  if (!dataSource.isInitialized) await dataSource.initialize();
  try {
    return await work(dataSource);
  } catch (error) {
    // A missing column usually means a pending migration, and then this throws the better error.
    if (error instanceof QueryFailedError) await status(dataSource);
    throw error;
  } finally {
    await dataSource.destroy();
  }
}

/** Otherwise a mistyped path would make the driver create an empty database. */
function refuseMissingFile(options: DataSourceOptions): void {
  if (options.type !== 'better-sqlite3' || existsSync(options.database)) return;
  throw new ComputedError(
    options.database === ':memory:'
      ? "The database is ':memory:', so another process can't see its rows. Use a file."
      : `There is no database at ${resolve(options.database)}. ` +
          `Check the path, or run 'typeorm migration:run' to create it.`,
  );
}
