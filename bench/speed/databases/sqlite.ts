import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DataSourceOptions } from 'typeorm';
import { onCleanup } from '../../support/cleanup';
import { runAll, scalar, withConnection } from '../../support/connection';
import type { Database } from './database';

/** The hand-written triggers need the second to climb the tree. */
const PRAGMAS = ['synchronous=NORMAL', 'recursive_triggers=ON'];

let scratch: string | undefined;

function scratchFolder(): string {
  if (scratch) return scratch;
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  return (scratch = folder);
}

function optionsFor(database: string): DataSourceOptions {
  return { type: 'better-sqlite3', database, enableWAL: true };
}

/** Options cross to another process as JSON, so each process adds the function for itself. */
export function withPragmas(options: DataSourceOptions): DataSourceOptions {
  if (options.type !== 'better-sqlite3') return options;
  return { ...options, prepareDatabase: (db) => PRAGMAS.forEach((pragma) => db.pragma(pragma)) };
}

export const sqlite: Database = {
  async describe() {
    const version = await withConnection(optionsFor(':memory:'), (bare) =>
      scalar(bare, 'SELECT sqlite_version()'),
    );
    return `SQLite ${version}, a WAL file, ${PRAGMAS.join(', ')}`;
  },

  async create(key, entities, seed) {
    const template = join(scratchFolder(), `${key}.db`);
    if (!existsSync(template)) {
      await withConnection({ ...optionsFor(template), entities, synchronize: true }, seed);
    }
    const folder = join(scratchFolder(), randomUUID());
    mkdirSync(folder);
    onCleanup(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'bench.db');
    // Flushed now, or the first checkpoint would be charged for the whole copy.
    writeFileSync(file, readFileSync(template), { flush: true });
    return optionsFor(file);
  },

  tidy: (bare) => runAll(bare, ['PRAGMA wal_checkpoint(RESTART)']),

  withoutTriggers: (bare, statements) =>
    bare.transaction(async (manager) => {
      const triggers = await manager.query<{ name: string; sql: string }[]>(
        `SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'`,
      );
      await runAll(manager, [
        ...triggers.map(({ name }) => `DROP TRIGGER "${name}"`),
        ...statements,
        ...triggers.map(({ sql }) => sql),
      ]);
    }),
};
