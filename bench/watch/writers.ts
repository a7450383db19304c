import { Client } from 'pg';
import { onCleanup } from '../support/cleanup';
import type { PostgresOptions } from '../support/postgres';

/** A connection of another program, closed at clean-up. */
export async function connectWriter({ url, extra }: PostgresOptions): Promise<Client> {
  const client = new Client({ connectionString: url, ...extra });
  await client.connect();
  onCleanup(() => client.end());
  return client;
}

/** Each writer commits one statement after another. `sqlOf` gets its number, counted from 1. */
export async function commitsPerSecond(
  writers: readonly Client[],
  sqlOf: (writer: number) => string,
  seconds: number,
): Promise<number> {
  const start = performance.now();
  let commits = 0;
  await Promise.all(
    writers.map(async (writer, index) => {
      for (; performance.now() - start < seconds * 1000; commits++) {
        await writer.query(sqlOf(index + 1));
      }
    }),
  );
  return (commits * 1000) / (performance.now() - start);
}
