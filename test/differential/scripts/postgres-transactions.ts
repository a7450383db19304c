import { type Scripts, bound, byOther, checkedAtEnd, each, fails } from '../harness/script';
import { INSERT, READ, WRITE, WRITE_2 } from './statements';

const MODE = `SELECT current_setting('transaction_isolation') AS isolation,
  current_setting('transaction_read_only') AS read_only, current_setting('transaction_deferrable') AS waits`;
const HOLD_LINE_3 = byOther('BEGIN; SELECT FROM line WHERE id = 3 FOR UPDATE');
const NOWAIT = 'SELECT id FROM line WHERE id = 3 FOR UPDATE NOWAIT';

export const POSTGRES_TRANSACTIONS: Scripts = {
  'a transaction opened with options by': each(
    [
      'START TRANSACTION',
      'BEGIN WORK ISOLATION LEVEL REPEATABLE READ',
      'start transaction isolation level serializable, read write',
    ],
    (begin) => [begin, MODE, WRITE, 'ABORT', begin, WRITE_2, 'COMMIT WORK', MODE],
  ),

  'a transaction ended with options by': each(
    [
      'END WORK AND NO CHAIN',
      'ABORT TRANSACTION',
      'COMMIT AND CHAIN',
      'end transaction and/**/chain',
      'ROLLBACK AND CHAIN',
      'ABORT WORK AND CHAIN',
    ],
    (end) => ['BEGIN ISOLATION LEVEL REPEATABLE READ', WRITE, end, MODE, WRITE_2, 'ROLLBACK'],
  ),

  'transaction control': {
    'outside a transaction': [
      'COMMIT',
      'END',
      'ROLLBACK',
      'ABORT',
      fails('SAVEPOINT a'),
      fails('COMMIT AND CHAIN'),
      fails('ROLLBACK AND CHAIN'),
      'SET TRANSACTION READ ONLY',
      'SET CONSTRAINTS ALL DEFERRED',
      fails('LOCK line'),
      WRITE,
    ],
    'BEGIN inside a transaction': ['BEGIN', WRITE, 'BEGIN', WRITE_2, 'COMMIT', 'ROLLBACK'],
    'a chain after a failure': [
      'BEGIN',
      WRITE,
      fails('SELECT 1 / 0'),
      'ROLLBACK AND CHAIN',
      WRITE_2,
      'COMMIT AND CHAIN',
      INSERT,
      'COMMIT',
    ],
    'ABORT after a failure': ['BEGIN', WRITE, fails('SELECT 1 / 0'), 'ABORT', WRITE_2],
    'SET TRANSACTION before the first query': checkedAtEnd(
      'BEGIN',
      `SET LOCAL app.who = 'me'`,
      'LOCK line IN ROW SHARE MODE',
      'SHOW app.who',
      'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE',
      MODE,
      WRITE,
      'COMMIT',
    ),
    'a snapshot is taken by the first query': checkedAtEnd(
      'BEGIN ISOLATION LEVEL REPEATABLE READ',
      byOther(`UPDATE line SET note = 'early'`),
      'SELECT note FROM line',
      byOther(`UPDATE line SET note = 'late'`),
      'SELECT note FROM line',
      fails(WRITE),
      'ROLLBACK',
    ),
    'PREPARED forms are not taken for the plain ones': [
      fails(`COMMIT PREPARED 'differential'`),
      'BEGIN',
      WRITE,
      'SAVEPOINT a',
      fails(`COMMIT PREPARED 'differential'`),
      'ROLLBACK TO a',
      fails(`ROLLBACK PREPARED 'differential'`),
      'ROLLBACK WORK TO a',
      'COMMIT',
    ],
    'savepoint names keep their case in quotes': [
      'BEGIN',
      'SAVEPOINT "A"',
      WRITE,
      'SAVEPOINT A',
      WRITE_2,
      'SAVEPOINT savepoint',
      'RELEASE savepoint',
      'ROLLBACK TO U&"\\0041"',
      INSERT,
      'COMMIT',
    ],
    'with parameters': [
      fails(bound('BEGIN', [1])),
      bound('BEGIN', []),
      WRITE,
      fails(bound('COMMIT', [1])),
      'ROLLBACK',
    ],
    'SET CONSTRAINTS holds until the commit': [
      'CREATE TABLE tag (line_id integer REFERENCES line DEFERRABLE)',
      'BEGIN',
      'SET CONSTRAINTS ALL DEFERRED',
      'INSERT INTO tag VALUES (7)',
      WRITE,
      INSERT,
      'COMMIT',
    ],
  },

  'read-only': {
    transactions: [
      'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
      MODE,
      READ,
      'COMMIT',
      'START TRANSACTION READ ONLY',
      fails(WRITE),
      'ROLLBACK',
    ],
    'transactions that call a volatile function or write a temporary table': [
      `CREATE FUNCTION seven() RETURNS int LANGUAGE sql AS 'SELECT 7'`,
      'CREATE TEMP TABLE pad (n int)',
      'BEGIN READ ONLY',
      'SELECT seven()',
      'INSERT INTO pad VALUES (1)',
      'DO $$ BEGIN END $$',
      'COMMIT',
    ],
    'from the middle of a transaction': [
      'BEGIN',
      WRITE,
      'SET TRANSACTION READ ONLY',
      READ,
      'COMMIT',
    ],
    sessions: [
      'SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY',
      READ,
      fails(WRITE),
      'BEGIN',
      'COMMIT',
      'BEGIN READ WRITE',
      WRITE,
      'COMMIT',
    ],
    'sessions with one transaction above READ COMMITTED that writes': [
      'SET default_transaction_read_only = on',
      'BEGIN ISOLATION LEVEL REPEATABLE READ READ WRITE',
      WRITE,
      'COMMIT',
    ],
    connections: {
      reconnect: ({ extra }) => ({
        extra: { options: `${extra.options} -c default_transaction_read_only=on` },
      }),
      steps: [
        byOther(`CREATE FUNCTION seven() RETURNS int LANGUAGE sql AS 'SELECT 7'`),
        'SELECT seven()',
        `${READ}; ${READ}`,
        fails(WRITE),
        ({ dataSource }) => dataSource.transaction((manager) => manager.count('Line')),
      ],
    },
  },

  locks: {
    'NOWAIT and SKIP LOCKED alone': [
      HOLD_LINE_3,
      fails(NOWAIT),
      fails(`UPDATE line SET quantity = 6 WHERE id = (${NOWAIT})`),
      'UPDATE line SET quantity = 6 WHERE id IN (SELECT id FROM line FOR UPDATE SKIP LOCKED)',
    ],
    'NOWAIT in a savepoint': [
      HOLD_LINE_3,
      'BEGIN',
      WRITE,
      'SAVEPOINT a',
      fails(NOWAIT),
      'ROLLBACK TO a',
      fails(`DELETE FROM line WHERE id = (${NOWAIT})`),
      'ROLLBACK TO a',
      fails('LOCK line NOWAIT'),
      'ROLLBACK TO a',
      'COMMIT',
    ],
    'NOWAIT in a nested transaction': [
      HOLD_LINE_3,
      ({ dataSource }) =>
        dataSource.transaction(async (manager) => {
          await manager.query(WRITE);
          const lock = { mode: 'pessimistic_write', onLocked: 'nowait' } as const;
          return manager
            .transaction((inner) => inner.find('Line', { lock }))
            .catch(({ code }) => code);
        }),
    ],
    'lock_timeout in a savepoint': [
      HOLD_LINE_3,
      'BEGIN',
      WRITE,
      'SAVEPOINT a',
      `SET LOCAL lock_timeout = '10ms'`,
      fails(WRITE_2),
      'ROLLBACK TO a',
      'SHOW lock_timeout',
      'COMMIT',
    ],
    // A sequence is not rolled back, so it counts the attempts.
    'a write that meets lock_timeout is tried once': [
      'CREATE SEQUENCE attempts',
      HOLD_LINE_3,
      `SET lock_timeout = '50ms'`,
      fails(`UPDATE line SET quantity = (SELECT nextval('attempts')) WHERE id = 3`),
      'SELECT last_value FROM attempts',
      'SHOW lock_timeout',
    ],
  },
};
