import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { type TestDatabase, describeEachDatabase } from './databases';

const FOLDER = join(__dirname, '../../../shared/data');

export function readCsv(path: string): Record<string, string>[] {
  return parse(readFileSync(join(FOLDER, path)), { columns: true });
}

/** Public data sets are not part of the repository. */
export function describeWithData(dataSet: string, body: (database: TestDatabase) => void): void {
  if (existsSync(join(FOLDER, dataSet))) describeEachDatabase(dataSet, body);
  else test.skip(`${dataSet} (skipped: ../shared/data/${dataSet} is absent)`, () => {});
}
