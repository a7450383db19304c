import type { Client, Notification } from 'pg';
import { type Action, type Scripts, byDriver, fails, fresh } from '../harness/script';
import { INSERT, READ, WRITE, WRITE_2 } from './statements';

/** Runs the statements, and gives the payloads that the connection sent to itself meanwhile. */
const notifiedBy =
  (...statements: string[]): Action =>
  async ({ driver, query }) => {
    const [{ pid }] = await driver.read('SELECT pg_backend_pid() AS pid');
    const payloads: string[] = [];
    const listener = ({ processId, payload }: Notification) =>
      processId === pid && payloads.push(payload);
    const client = (driver.native as Client).on('notification', listener);
    try {
      for (const statement of statements) await query(statement);
    } finally {
      client.off('notification', listener);
    }
    return payloads;
  };

export const POSTGRES_SESSIONS: Scripts = {
  'statements that refuse a transaction': {
    VACUUM: [
      'VACUUM line',
      '/* tidy */ vacuum (analyze) line, invoice;',
      WRITE,
      'BEGIN',
      fails('VACUUM line'),
      'ROLLBACK',
    ],
    'CREATE INDEX CONCURRENTLY': fresh(
      'CREATE UNIQUE INDEX CONCURRENTLY by_quantity ON line (quantity)',
      WRITE,
      'DROP INDEX CONCURRENTLY by_quantity',
      'BEGIN',
      fails('CREATE INDEX CONCURRENTLY ON line (price)'),
      'ROLLBACK',
    ),
  },

  'session state': {
    'DISCARD ALL': fresh(
      WRITE,
      'DISCARD ALL',
      WRITE,
      'BEGIN',
      WRITE_2,
      fails('DISCARD ALL'),
      'ROLLBACK',
      INSERT,
    ),
    'DEALLOCATE ALL inside a transaction': fresh(
      WRITE,
      'BEGIN',
      WRITE,
      'DEALLOCATE ALL',
      WRITE,
      'COMMIT',
    ),
    'DEALLOCATE ALL out of sight': fresh(
      WRITE,
      'BEGIN',
      `DO $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$`,
      WRITE,
      'COMMIT',
      byDriver('DEALLOCATE ALL'),
      ({ manager }) => manager.save(manager.create('Line', { quantity: 5, invoice_id: 1 })),
    ),
    'RESET and DISCARD between writes': [
      'BEGIN',
      WRITE,
      'RESET ALL',
      WRITE_2,
      'DISCARD PLANS',
      'DISCARD TEMP',
      `${INSERT}; RESET ALL`,
      'COMMIT',
      `${WRITE}; RESET ALL`,
    ],
    'settings outlive a write': [
      `SET lock_timeout = '7s'`,
      'BEGIN',
      `SET LOCAL statement_timeout = '50s'`,
      WRITE,
      'SHOW statement_timeout',
      'COMMIT',
      WRITE,
      `SELECT current_setting('lock_timeout') AS locks, current_setting('statement_timeout') AS statements, current_setting('plan_cache_mode') AS plans`,
    ],
    'SET LOCAL outside a transaction is lost': [
      `SET LOCAL lock_timeout = '7s'`,
      `SELECT set_config('lock_timeout', '8s', true)`,
      'SHOW lock_timeout',
    ],
    'a search path without the tables': [
      'BEGIN',
      WRITE,
      'SET LOCAL search_path = pg_catalog',
      'SELECT 1 AS n',
      'COMMIT',
      `${WRITE_2}; SET search_path = pg_catalog`,
      fails(WRITE),
      'RESET search_path',
    ],
    'lastval and currval': [
      'INSERT INTO line (quantity, invoice_id) VALUES (5, 1)',
      `SELECT lastval(), currval('line_id_seq')`,
    ],
    'temporary tables that end with the transaction': [
      'CREATE TEMP TABLE brief (n int) ON COMMIT DROP',
      fails('TABLE brief'),
      'CREATE TEMP TABLE emptied (n int) ON COMMIT DELETE ROWS',
      'BEGIN',
      'INSERT INTO emptied VALUES (1)',
      WRITE,
      'TABLE emptied',
      'COMMIT',
      'TABLE emptied',
    ],
    'LISTEN and NOTIFY': [
      'LISTEN differential',
      notifiedBy(`NOTIFY differential, 'alone'`),
      notifiedBy(`${WRITE} RETURNING pg_notify('differential', 'written')`),
      notifiedBy('BEGIN', `NOTIFY differential, 'kept'`, WRITE),
      notifiedBy('COMMIT'),
      notifiedBy(`BEGIN; NOTIFY differential, 'lost'`, 'ROLLBACK'),
      'UNLISTEN *',
      notifiedBy('NOTIFY differential', READ),
    ],
  },
};
