import type Sqlite from 'better-sqlite3';
import { type Scripts, bound, byOther, each, fails, fresh } from '../harness/script';
import { DUPLICATE, INSERT, READ, WRITE, WRITE_2 } from './statements';

const COUNTERS = 'SELECT changes() AS changes, last_insert_rowid() AS id';

/** The second of these three rows breaks the primary key. */
export const insertOr = (resolution: string) =>
  `INSERT OR ${resolution} INTO line (id, quantity, invoice_id) VALUES (8, 8, 1), (1, 5, 2), (9, 9, 2)`;

const raising = (raise: string) =>
  `CREATE TRIGGER guard BEFORE UPDATE OF quantity ON line WHEN new.id = 2 BEGIN SELECT RAISE(${raise}); END`;
const WRITE_ALL = 'UPDATE line SET quantity = quantity + 1';

export const SQLITE: Scripts = {
  'a transaction opened with options by': each(
    [
      'BEGIN DEFERRED',
      'BEGIN IMMEDIATE',
      'begin exclusive transaction',
      'BEGIN TRANSACTION named',
      '\uFEFFBEGIN',
      'BEGIN /* open',
    ],
    (begin) => [
      begin,
      WRITE,
      'ROLLBACK TRANSACTION named',
      begin,
      WRITE_2,
      'COMMIT TRANSACTION named',
    ],
  ),

  'transaction control': {
    'outside a transaction': [fails('COMMIT'), fails('END'), fails('ROLLBACK'), WRITE],
    'BEGIN inside a transaction': ['BEGIN', WRITE, fails('BEGIN'), WRITE_2, 'COMMIT'],
    "in PostgreSQL's spellings": [
      fails('START TRANSACTION'),
      fails('BEGIN WORK'),
      'BEGIN',
      WRITE,
      fails('ABORT'),
      fails('COMMIT AND CHAIN'),
      fails('COMMIT WORK'),
      fails('ROLLBACK WORK'),
      'COMMIT',
    ],
    'a savepoint opens a transaction and its release commits': [
      'SAVEPOINT a',
      WRITE,
      'SAVEPOINT b',
      WRITE_2,
      'RELEASE b',
      'RELEASE A',
    ],
    'an outermost savepoint outlives a rollback to it': [
      'SAVEPOINT a',
      WRITE,
      'ROLLBACK TO a',
      WRITE_2,
      'RELEASE a',
    ],
    'an outermost savepoint is ended by COMMIT or ROLLBACK': [
      'SAVEPOINT a',
      WRITE,
      'COMMIT',
      'SAVEPOINT a',
      WRITE_2,
      fails('BEGIN'),
      'ROLLBACK',
    ],
    'an outermost savepoint shares its name': [
      'SAVEPOINT a',
      WRITE,
      'SAVEPOINT a',
      WRITE_2,
      'RELEASE a',
      INSERT,
      'RELEASE a',
    ],
    'savepoint names in all quotes': [
      'SAVEPOINT [a b]',
      WRITE,
      "ROLLBACK TO 'A B'",
      WRITE_2,
      'RELEASE `a b`',
    ],
    'errors that leave the transaction going': [
      'BEGIN',
      WRITE,
      fails(DUPLICATE),
      fails('SELEC'),
      fails('SELECT * FROM missing'),
      WRITE_2,
      'COMMIT',
    ],
    'EXPLAIN of control statements': [
      'EXPLAIN BEGIN',
      WRITE,
      'BEGIN',
      WRITE_2,
      'EXPLAIN COMMIT',
      'EXPLAIN ROLLBACK',
      'ROLLBACK',
    ],
    'a COMMIT that a deferred foreign key refused is tried again': [
      'BEGIN',
      'PRAGMA defer_foreign_keys = ON',
      'UPDATE line SET invoice_id = 9 WHERE id = 1',
      fails('COMMIT'),
      'INSERT INTO invoice (id) VALUES (9)',
      'COMMIT',
    ],
    'a RELEASE that a deferred foreign key refused is tried again': [
      'SAVEPOINT a',
      'PRAGMA defer_foreign_keys = ON',
      'UPDATE line SET invoice_id = 9 WHERE id = 1',
      fails('RELEASE a'),
      'INSERT INTO invoice (id) VALUES (9)',
      'RELEASE a',
    ],
  },

  texts: {
    'of several statements': [
      fails(`${WRITE}; ${WRITE_2}`),
      fails(`BEGIN; ${WRITE}`),
      'BEGIN',
      WRITE,
      fails('COMMIT; SELECT 1'),
      'ROLLBACK',
    ],
    'of no statement': ['', ' ', ';', '-- nothing', '/* nothing */'].map(fails),
    'whose comments do not nest': [
      `/* /* */ ${WRITE}`,
      fails(`/* /* */ */ ${WRITE}`),
      `${WRITE} /* open`,
    ],
    'with brackets and backticks': [
      'UPDATE [line] SET `quantity` = 6',
      "SELECT 1 AS [; COMMIT], 2 AS `it's`",
    ],
  },

  parameters: {
    'by position and by name': [
      bound('UPDATE line SET quantity = ? WHERE id = ?', [6, 1]),
      bound('UPDATE line SET quantity = :n WHERE id = @id', [{ n: 7, id: 2 }]),
      bound('SELECT id FROM line WHERE quantity = ?', [7]),
    ],
    'too few, too many and of no SQL type': [
      fails(bound('UPDATE line SET quantity = ?', [])),
      fails(bound('UPDATE line SET quantity = ?', [1, 2])),
      fails(bound('UPDATE line SET quantity = ?', [Symbol('six')])),
      fails(bound('UPDATE line SET quantity = :n', { n: 6 })),
      WRITE,
    ],
    'given to control statements': [
      fails(bound('BEGIN', [1])),
      bound('BEGIN', []),
      WRITE,
      fails(bound('COMMIT', [1])),
      fails(bound('ROLLBACK', [1])),
      'ROLLBACK',
    ],
  },

  'changes() and last_insert_rowid()': {
    'after each kind of write': [
      WRITE_ALL,
      COUNTERS,
      INSERT,
      COUNTERS,
      'DELETE FROM line WHERE invoice_id = 1',
      COUNTERS,
    ],
    'after a write of no rows': [WRITE_ALL, 'DELETE FROM line WHERE id = 99', COUNTERS],
    'after a write with RETURNING': [`${WRITE_ALL} RETURNING id`, COUNTERS],
    'after a failed write': [WRITE_ALL, fails(DUPLICATE), COUNTERS],
    'in and after a transaction': [
      'BEGIN',
      INSERT,
      WRITE_ALL,
      COUNTERS,
      'COMMIT',
      COUNTERS,
      'BEGIN',
      WRITE,
      'ROLLBACK',
      COUNTERS,
    ],
    'as inputs of the next write': [
      `INSERT INTO invoice (name) VALUES ('third')`,
      'INSERT INTO line (quantity, invoice_id) VALUES (5, last_insert_rowid())',
      WRITE_ALL,
      'UPDATE line SET quantity = changes() WHERE id = 1',
    ],
  },

  'conflict resolution': {
    'OR IGNORE': [insertOr('IGNORE'), `UPDATE OR IGNORE line SET code = 'z', quantity = 6`],
    'OR REPLACE': [
      insertOr('REPLACE'),
      `UPDATE OR REPLACE line SET code = 'b' WHERE id = 3`,
      COUNTERS,
    ],
    REPLACE: [
      `REPLACE INTO line (id, quantity, code, invoice_id) VALUES (7, 7, 'a', 2)`,
      'REPLACE INTO invoice (id) VALUES (1)',
    ],
    'OR ABORT': [fails(insertOr('ABORT')), 'BEGIN', WRITE, fails(insertOr('ABORT')), 'COMMIT'],
    'OR FAIL keeps the earlier rows': [fails(insertOr('FAIL')), WRITE],
    'OR ROLLBACK outside a transaction': [fails(insertOr('ROLLBACK')), WRITE],
    'OR FAIL keeps the earlier rows in a transaction': [
      'BEGIN',
      WRITE,
      fails(insertOr('FAIL')),
      'COMMIT',
    ],
    'OR ROLLBACK ends a transaction': ['BEGIN', WRITE, fails(insertOr('ROLLBACK'))],
    'RAISE(IGNORE)': [raising('IGNORE'), WRITE_ALL, COUNTERS],
    'RAISE(ABORT)': [
      raising(`ABORT, 'no'`),
      fails(WRITE_ALL),
      'BEGIN',
      WRITE,
      fails(WRITE_ALL),
      'COMMIT',
    ],
    'RAISE(FAIL) keeps the earlier rows': [raising(`FAIL, 'no'`), fails(WRITE_ALL)],
    'RAISE(ROLLBACK)': [
      raising(`ROLLBACK, 'no'`),
      fails(WRITE_ALL),
      'BEGIN',
      WRITE,
      fails(WRITE_ALL),
    ],
  },

  'hidden writes': {
    'by a trigger whose body holds semicolons and END': [
      'CREATE TABLE inbox (n integer)',
      `CREATE TRIGGER deliver AFTER INSERT ON inbox BEGIN ${WRITE}; SELECT CASE WHEN 1 THEN 2 END; ${WRITE_2}; END;`,
      'INSERT INTO inbox VALUES (1)',
      COUNTERS,
    ],
    'by a view that another connection made': [
      byOther(
        `CREATE VIEW door AS SELECT 1 AS n; CREATE TRIGGER knock INSTEAD OF INSERT ON door BEGIN ${WRITE}; END`,
      ),
      'INSERT INTO door VALUES (1)',
      COUNTERS,
    ],
    'by the cascade of a dropped table': fresh(
      'CREATE TABLE batch (id integer PRIMARY KEY)',
      'INSERT INTO batch VALUES (1)',
      'ALTER TABLE line ADD COLUMN batch_id integer REFERENCES batch ON DELETE CASCADE',
      'UPDATE line SET batch_id = 1 WHERE id = 1',
      'DROP TABLE batch',
    ),
    'and a function of the application, which is called once': fresh(
      ({ driver }) => {
        let calls = 0;
        (driver.native as Sqlite.Database).function('next_number', () => ++calls);
      },
      'UPDATE line SET quantity = next_number()',
      'SELECT next_number() AS n',
    ),
  },

  plans: {
    'INDEXED BY a partial index': [
      'CREATE INDEX small ON line (code) WHERE quantity = 2',
      'SELECT "code" FROM "line" INDEXED BY "small" WHERE "quantity" = 2',
      fails('SELECT "code" FROM "line" INDEXED BY "small" WHERE "quantity" = 4'),
      'UPDATE "line" INDEXED BY "small" SET "quantity" = 6 WHERE "quantity" = 2',
      'DELETE FROM line NOT INDEXED WHERE quantity = 6',
    ],
    // The plan of a write names the library's triggers, so only its effect is compared.
    'EXPLAIN runs nothing': [
      'EXPLAIN QUERY PLAN SELECT quantity FROM line WHERE id = 1',
      async ({ query }) => void (await query(`EXPLAIN ${WRITE}`)),
      async ({ query }) => void (await query('EXPLAIN QUERY PLAN DELETE FROM line')),
    ],
  },

  pragmas: {
    query_only: fresh(
      'PRAGMA query_only = ON',
      READ,
      fails(WRITE),
      'BEGIN',
      READ,
      fails(WRITE),
      'COMMIT',
      'SAVEPOINT a',
      'RELEASE a',
      fails('BEGIN IMMEDIATE'),
      ({ manager }) => manager.transaction((inner) => inner.count('Line')),
      'PRAGMA query_only = OFF',
      WRITE,
    ),
    'query_only after a write in the transaction': fresh(
      'BEGIN',
      WRITE,
      'PRAGMA query_only = ON',
      'COMMIT',
      'PRAGMA query_only',
    ),
    'foreign_keys, which a transaction would ignore': fresh(
      'PRAGMA foreign_keys = OFF',
      'PRAGMA foreign_keys',
      'DELETE FROM invoice WHERE id = 1',
      'PRAGMA foreign_key_check(line)',
      'BEGIN',
      'PRAGMA foreign_keys = ON',
      'COMMIT',
      'PRAGMA foreign_keys',
    ),
    'that a transaction would refuse': fresh(
      'PRAGMA synchronous = OFF',
      'PRAGMA journal_mode = WAL',
      'BEGIN',
      WRITE,
      fails('PRAGMA synchronous = FULL'),
      'COMMIT',
      'PRAGMA wal_checkpoint(TRUNCATE)',
    ),
    'that write': fresh(
      'PRAGMA user_version = 3',
      'BEGIN',
      'PRAGMA user_version = 4',
      'ROLLBACK',
      'PRAGMA user_version',
    ),
    'that the application set and reads back': fresh(
      'PRAGMA recursive_triggers',
      'PRAGMA busy_timeout = 1234',
      'PRAGMA recursive_triggers = ON',
      insertOr('REPLACE'),
      'PRAGMA busy_timeout',
      'PRAGMA recursive_triggers',
      'PRAGMA integrity_check',
    ),
    'temp_store, which drops temporary objects': fresh(
      WRITE,
      'PRAGMA temp_store = MEMORY',
      WRITE_2,
    ),
  },

  files: {
    'ATTACH and DETACH': fresh(
      `ATTACH ':memory:' AS side`,
      'CREATE TABLE side.line (id integer, quantity integer)',
      'INSERT INTO side.line VALUES (1, 50)',
      'BEGIN',
      'UPDATE main.line SET quantity = (SELECT quantity FROM side.line)',
      fails('DETACH side'),
      'COMMIT',
      'DETACH side',
      WRITE,
    ),
    VACUUM: fresh(
      // VACUUM copies the library's triggers too, which shows in the last row id that it returns.
      WRITE,
      async ({ query }) => void (await query('VACUUM')),
      INSERT,
      'BEGIN',
      WRITE_2,
      fails('VACUUM'),
      'COMMIT',
    ),
    'REINDEX and ANALYZE': fresh(
      'REINDEX line',
      // ANALYZE writes a row for each index, and the library has indexes of its own.
      async ({ query }) => void (await query('ANALYZE')),
      `${WRITE} RETURNING id`,
    ),
    'a read-only connection': {
      reconnect: () => ({ readonly: true }),
      steps: [
        READ,
        fails(WRITE),
        'BEGIN',
        READ,
        'COMMIT',
        ({ manager }) => manager.transaction((inner) => inner.count('Line')),
      ],
    },
    "a read during another connection's write": [
      byOther(`BEGIN IMMEDIATE; UPDATE line SET note = 'x'`),
      READ,
      byOther('COMMIT'),
      WRITE,
    ],
  },
};
