import { type Scripts, bound, checkedAtEnd, each, fails } from '../harness/script';
import { DUPLICATE, INSERT, READ, WRITE, WRITE_2 } from './statements';

const WHO = `SELECT nullif(current_setting('app.who', true), '') AS who`;
const note = (literal: string) => `UPDATE line SET quantity = quantity + 1, note = ${literal}`;

/** One script for each place in a string where the faulty statement can stand. */
function atEachPlace(faulty: string) {
  const parts = [WRITE, 'BEGIN', WRITE_2, 'COMMIT', INSERT];
  return Object.fromEntries(
    [...parts, 'the end'].map((part, index) => {
      const text = [...parts.slice(0, index), faulty, ...parts.slice(index)].join('; ');
      return [`before ${part}`, [fails(text), 'ROLLBACK', WRITE]];
    }),
  );
}

export const POSTGRES_STRINGS: Scripts = {
  'strings of several statements': {
    'reads and writes': [
      `${READ}; ${READ}`,
      `${READ}; ${WRITE}`,
      `${WRITE}; ${INSERT}; ${READ};`,
      'BEGIN',
      `${WRITE}; ${WRITE_2}`,
      'ROLLBACK',
    ],
    'one statement among empty ones, and none at all': [
      `;; ${WRITE} ;; /* */ ;`,
      `; ${READ}; -- end`,
      '',
      ';',
      '-- nothing',
      '/* ; */',
    ],
    'BEGIN and SET LOCAL': [`BEGIN; SET LOCAL app.who = 'me'`, WHO, WRITE, 'ROLLBACK', WHO],
    'BEGIN and SET TRANSACTION': checkedAtEnd(
      'BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE',
      'SHOW transaction_isolation',
      WRITE,
      'COMMIT',
    ),
    'whole transactions': [
      `BEGIN; ${WRITE}; COMMIT`,
      `BEGIN; ${WRITE}; ROLLBACK; START TRANSACTION; ${WRITE_2}; END;`,
    ],
    'the end of one transaction and the start of the next': [
      'BEGIN',
      `${WRITE}; COMMIT; BEGIN; ${WRITE_2}`,
      `ROLLBACK; ${INSERT}`,
    ],
    'a chain': [`BEGIN; ${WRITE}; COMMIT AND CHAIN; ${WRITE_2}`, 'ROLLBACK'],
    savepoints: [
      `BEGIN; ${WRITE}; SAVEPOINT a; ${WRITE_2}`,
      `ROLLBACK TO a; ${INSERT}; SAVEPOINT b`,
      WRITE,
      'ROLLBACK TO b; RELEASE a; COMMIT',
    ],
    'a savepoint made just before a failure': [
      fails(`BEGIN; ${WRITE}; SAVEPOINT a; ${WRITE_2}; ${DUPLICATE}`),
      `ROLLBACK TO a; ${INSERT}`,
      'COMMIT',
    ],
    'recovery from a failure': ['BEGIN', WRITE, fails('SELECT 1 / 0'), `ROLLBACK; ${WRITE_2}`],
    DDL: [
      `CREATE TABLE extra (n int); INSERT INTO extra VALUES (1); ${WRITE}`,
      fails(`DROP TABLE extra; ${WRITE}; ${DUPLICATE}`),
      'SELECT n FROM extra',
    ],
    'a syntax error after COMMIT stops the commit': [
      'BEGIN',
      WRITE,
      fails('COMMIT; SELEC'),
      'ROLLBACK',
    ],
    'an open token at the end stops everything': [`'`, '"', '/*', '$a$', '('].map((open) =>
      fails(`${WRITE}; COMMIT; SELECT ${open}`),
    ),
    'with parameters': [
      fails(bound(`UPDATE line SET quantity = $1; ${READ}`, [6])),
      fails(bound('BEGIN; UPDATE line SET quantity = $1; COMMIT', [6])),
      bound(`BEGIN; ${WRITE}; COMMIT`, []),
      bound('UPDATE line SET quantity = $1; -- end', [6]),
      fails(bound('UPDATE line SET quantity = $2', [6])),
      fails(bound('UPDATE line SET quantity = $1', ['six'])),
      fails(`${WRITE}; COMMIT; SELECT $1`),
    ],
  },

  'the implicit transaction of a string': {
    'is undone by a failure': [
      fails(`${WRITE}; ${DUPLICATE}; ${WRITE_2}`),
      fails(`${WRITE}; SELECT 1 / 0`),
    ],
    'is ended by COMMIT, and another begins': [fails(`${WRITE}; COMMIT; ${WRITE_2}; ${DUPLICATE}`)],
    'is ended by ROLLBACK': [`${WRITE}; ROLLBACK; ${WRITE_2}`],
    'is taken over by BEGIN': [
      `${WRITE}; BEGIN; ${WRITE_2}`,
      'ROLLBACK',
      `${WRITE}; BEGIN`,
      'COMMIT',
    ],
    'refuses savepoints and chains': [
      'SAVEPOINT a',
      'RELEASE a',
      'ROLLBACK TO a',
      'COMMIT AND CHAIN',
      'ROLLBACK AND CHAIN',
    ].map((control) => fails(`${WRITE}; ${control}`)),
    'refuses a late isolation level': [
      fails(`${WRITE}; BEGIN ISOLATION LEVEL SERIALIZABLE`),
      'ROLLBACK',
    ],
    'refuses what needs to stand alone': [
      fails(`${WRITE}; VACUUM line`),
      fails('COMMIT; VACUUM line'),
      fails(`${WRITE}; DO $$ BEGIN COMMIT; END $$`),
    ],
    'holds SET LOCAL and LOCK': [
      `SET LOCAL app.who = 'me'; LOCK line; ${note(`current_setting('app.who')`)}`,
      WHO,
    ],
    'takes SET TRANSACTION': [
      `SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; ${note(`current_setting('transaction_isolation')`)}`,
    ],
  },

  'a failed write in a string': atEachPlace(DUPLICATE),
  'a syntax error in a string': atEachPlace('SELEC 1'),

  'what hides a semicolon': {
    'nested comments': [
      `/* a /* b */ SELECT */ ${WRITE}`,
      'BEGIN',
      `${WRITE} /* /* */ ; COMMIT; */`,
      '/*/* */ COMMIT */ ROLLBACK',
    ],
    'a line comment, up to a carriage return': [
      'BEGIN',
      `${WRITE} -- ; COMMIT`,
      `${WRITE_2} --\r; ROLLBACK`,
    ],
    'a comment that begins inside an operator': [
      'BEGIN',
      `${note('1 +/* ; COMMIT; */ 1 +-- ; COMMIT\n1')}; ROLLBACK`,
    ],
    ...each(
      [
        '$$; COMMIT; $$',
        '$a$ $$; COMMIT; $A$ $b$ $a$',
        "$é_1$'; COMMIT$é_1$",
        "E'\\'; COMMIT; --'",
        "e'\\\\'",
        "'\\'",
        "E'a'\n'\\'; COMMIT; --'",
        "U&'\\0041; COMMIT'",
        "name'\\'",
      ],
      (literal) => [
        'BEGIN',
        `${note(literal)}; ${WRITE}`,
        `ROLLBACK; ${note(literal)}; COMMIT; BEGIN; ${WRITE_2}`,
        'ROLLBACK',
      ],
    ),
    'not a dollar sign in a name': [
      'BEGIN',
      `${WRITE}; SELECT 1 AS a$b$; COMMIT; SELECT 1 AS é$b$`,
      'ROLLBACK',
    ],
    'a backslash, when strings do not conform': [
      'SET standard_conforming_strings = off',
      'BEGIN',
      note(`'\\'; COMMIT; --'`),
      `ROLLBACK; ${note(`'it\\'s'`)}; BEGIN; ${WRITE}`,
      'ROLLBACK',
    ],
    'a backslash, by the setting from before the string': [
      `SET standard_conforming_strings = off; COMMIT; ${note(`'a\\n'`)}`,
      `SET standard_conforming_strings = on; COMMIT; ${note(`'\\'; b'`)}`,
    ],
    'a BEGIN ATOMIC body': [
      'BEGIN',
      WRITE,
      `CREATE FUNCTION atomic() RETURNS int LANGUAGE sql BEGIN ATOMIC ${WRITE}; SELECT CASE WHEN true THEN 1 END AS end; END; ${WRITE_2}`,
      'SELECT atomic()',
      'ROLLBACK',
      `CREATE OR REPLACE PROCEDURE body() BEGIN /* */ ATOMIC ${WRITE}; END; BEGIN; CALL body(); END`,
    ],
    'not the words BEGIN ATOMIC elsewhere': [
      'BEGIN',
      `${WRITE}; SELECT begin atomic FROM (SELECT 1 AS begin) AS t; END`,
      'ROLLBACK',
    ],
    'the actions of a rule': [
      'CREATE TABLE inbox (n int)',
      `BEGIN; CREATE RULE deliver AS ON INSERT TO inbox DO ALSO (${WRITE}; ${WRITE_2}); COMMIT`,
      'INSERT INTO inbox VALUES (1)',
    ],
  },
};
