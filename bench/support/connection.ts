import { DataSource, type DataSourceOptions } from 'typeorm';

/** Lends `work` a data source without the library, as another program would have. */
export async function withConnection<T>(
  options: DataSourceOptions,
  work: (dataSource: DataSource) => Promise<T>,
): Promise<T> {
  const dataSource = await new DataSource(options).initialize();
  try {
    return await work(dataSource);
  } finally {
    await dataSource.destroy();
  }
}

export async function runAll(
  target: Pick<DataSource, 'query'>,
  statements: readonly string[],
): Promise<void> {
  for (const statement of statements) await target.query(statement);
}

export async function scalar(target: Pick<DataSource, 'query'>, sql: string): Promise<unknown> {
  const [row] = await target.query<object[]>(sql);
  return Object.values(row)[0];
}
