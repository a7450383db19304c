import type { DataSource } from 'typeorm';
import { CommandUtils } from 'typeorm/commands/CommandUtils';
import { importOrRequireFile } from 'typeorm/util/ImportUtils';

/** TypeORM's own loader, so that both command lines accept the same files. */
export function importDataSource(path: string): Promise<DataSource> {
  return CommandUtils.loadDataSource(path);
}

/** The loader's first step. On its own it keeps the cause of a failure, which TypeORM 0.3 drops. */
export function importFile(path: string): Promise<unknown> {
  return importOrRequireFile(path);
}

/**
 * Only `initialize()` builds the entities' metadata, and it connects first. This calls the class's
 * own method, as the hook that `withComputed` puts on the instance needs a connection too.
 */
export function buildMetadataOffline(dataSource: DataSource): Promise<void> {
  const internals = Object.getPrototypeOf(dataSource) as { buildMetadatas(): Promise<void> };
  return internals.buildMetadatas.call(dataSource);
}
