import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import type { PassMessage } from 'typeorm-computed';
import type { Options, Place, TestDatabase } from '../support/databases';
import { openLedger } from '../support/ledger';
import { RecordingLogger } from './recording-logger';

let passes: PassMessage[] = [];
const record = (message: unknown) => void passes.push(message as PassMessage);
beforeAll(() => subscribe('typeorm-computed:pass', record));
afterAll(() => void unsubscribe('typeorm-computed:pass', record));

/** The seeded ledger, with what it logs and what is published from now on. */
export async function openWatchedLedger(database: TestDatabase, options?: Options) {
  const logger = new RecordingLogger();
  const ledger = await openLedger(database, { logger, ...options });
  logger.clear();
  return { ...ledger, logger, passes: (passes = []) };
}

/** Tests that hold a lock this long assert a lower bound only, which a slow machine can't break. */
export const HELD_MS = 60;
export const holdOn = () => sleep(HELD_MS + 10);

/** Another connection takes SQLite's write lock. The function that is returned gives it back. */
export function takeWriteLock({ options }: Place): () => void {
  const other = new Sqlite(options.database as string);
  other.exec('BEGIN IMMEDIATE');
  return () => void other.close();
}

export const upTo = (count: number) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

/** Makes the database refuse to store an entry's amount above 1,000. */
export const REFUSE_LARGE_AMOUNTS = {
  sqlite: `CREATE TRIGGER small BEFORE UPDATE OF amount ON entry WHEN new.amount > 1000
    BEGIN SELECT RAISE(ABORT, 'small amounts only'); END`,
  postgres: `ALTER TABLE entry ADD CONSTRAINT small CHECK (amount <= 1000)`,
};

/** On PostgreSQL, the first `times` writes of a folder's total lose a race. A sequence survives rollbacks. */
export const loseRaces = (times: number) => `CREATE SEQUENCE tries;
  CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF nextval('tries') <= ${times} THEN RAISE serialization_failure; END IF; RETURN NULL; END $$;
  CREATE TRIGGER lose BEFORE UPDATE OF total ON folder EXECUTE FUNCTION lose()`;
