import type { DataSource } from 'typeorm';
import { CommandUtils } from 'typeorm/commands/CommandUtils';
import { importOrRequireFile } from 'typeorm/util/ImportUtils';

/** Uses TypeORM's own loader, so that our command line accepts the same files as TypeORM's. */
export function importDataSource(path: string): Promise<DataSource> {
  return CommandUtils.loadDataSource(path);
}

/** Only imports the file. Unlike the loader of TypeORM 0.3, this keeps the cause of a failure. */
export function importFile(path: string): Promise<unknown> {
  return importOrRequireFile(path);
}

/**
 * Builds the entities' metadata without connecting, which `initialize()` can't do. It calls the stock
 * method on the prototype, because the patch that `withComputed` puts on the instance needs a connection.
 */
export function buildMetadataOffline(dataSource: DataSource): Promise<void> {
  const internals = Object.getPrototypeOf(dataSource) as { buildMetadatas(): Promise<void> };
  return internals.buildMetadatas.call(dataSource);
}
