import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { DataSource } from 'typeorm';
import { databaseOf } from '../dialects/database';
import { ComputedError, DefinitionError } from '../errors';
import { attachments, whyUnwrapped } from '../writes/runtime';
import { importDataSource, importFile } from '../typeorm/cli-data-source';
import type { Flags } from './flags';
import { messageOf } from './output';
import { prepareToLoad } from './typescript';

/** The data source that `-d` names, not yet initialized. */
export async function loadDataSource({ dataSource: path, loader }: Flags): Promise<DataSource> {
  const file = resolve(path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new ComputedError(`There is no file ${file}. Give -d the file of your data source.`);
  }
  await prepareToLoad(file, loader);
  await importFile(file).catch((cause: unknown) => {
    const message = `Unable to open file: "${file}". ${messageOf(cause)}${hintFor(cause)}`;
    throw new ComputedError(message, { cause });
  });
  const dataSource = await importDataSource(file);

  if (!attachments.has(dataSource)) {
    throw new DefinitionError(
      `The data source in ${file} has no computed fields set up. ${whyUnwrapped(dataSource)}`,
    );
  }
  const database = databaseOf(dataSource);
  if (database instanceof DefinitionError) throw database;
  return dataSource;
}

/** A standard decorator on a field gets no prototype, so TypeORM's own decorators fail before ours can speak. */
function hintFor(cause: unknown): string {
  const isFromDecorator =
    cause instanceof TypeError && /typeorm[\\/].*decorator[\\/]/.test(cause.stack ?? '');
  return isFromDecorator
    ? `. Set "experimentalDecorators": true in the tsconfig.json that covers the entities.`
    : '';
}
