import { describeEachDatabase } from '../support/databases';
import { usePair } from './harness/pair';
import { rollBackIfFailed } from './harness/script';
import { WRITE } from './scripts/statements';

/** The piece, repeated to a megabyte. Reading that in quadratic time would outlast the timeout. */
const many = (piece: string) => piece.repeat(Math.ceil(2 ** 20 / piece.length));
const NESTED = `${'/* '.repeat(200_000)}${'*/ '.repeat(200_000)}`;

const TEXTS = {
  'a divider alone': `\n-- ${many('-')}\n`,
  'a divider before a write': `${many('-')}\n${WRITE}`,
  'a divider of stars': `/${many('*')}/ ${WRITE}`,
  'many line comments': many('-- \n'),
  'many block comments': `${many('/**/ ')}COMMIT`,
  'deeply nested comments': `${NESTED}${WRITE}`,
  'comments that never close': `${WRITE} ${many('/* ')}`,
  'one word': many('a'),
  'a long name': `${WRITE} RETURNING id AS ${many('é')}`,
  'spaces alone': many(' '),
  'spaces inside a control statement': `ROLLBACK${many(' ')}TRANSACTION${many('\n')}`,
  'spaces after a write': `${WRITE}${many(' ')};${many(' ')}x`,
  'dollar signs': `SELECT ${many('$')}`,
  'dollar signs in a name': `SELECT 1 AS ${many('a$')}`,
  'a dollar tag that never closes': `SELECT $${many('a')}`,
  'near misses of a dollar tag': `SELECT length($ab$${many('$a')}$ab$) AS n; COMMIT`,
  'single quotes': `${WRITE} AND '${many("''")}' <> ''`,
  'double quotes that never close': `SELECT "${many('""')}`,
  backslashes: `SELECT length(E'${many('\\\\')}') AS n`,
  semicolons: `${many(';')}${WRITE}${many(';')}`,
  parentheses: `SELECT ${many('(')}`,
  keywords: `CREATE FUNCTION ${many('BEGIN ATOMIC CASE ')}`,
};

describeEachDatabase('a very long text gives the stock result', (database) => {
  const pair = usePair(database);

  test.each(Object.keys(TEXTS))('%s', async (title) => {
    const steps = ['BEGIN', WRITE, TEXTS[title], rollBackIfFailed, 'COMMIT', TEXTS[title]];
    await pair.compare({ steps }, 'structured');
  });
});
