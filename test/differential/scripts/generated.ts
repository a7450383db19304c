import fc from 'fast-check';
import type { TestDatabase } from '../../support/databases';
import { type Step, rollBackIfFailed } from '../harness/script';

type Text = fc.Arbitrary<string>;

const pick = (...texts: string[]): Text => fc.constantFrom(...texts);
const joined = (...parts: Text[]): Text => fc.tuple(...parts).map((texts) => texts.join(''));
const weighted = <T>(...choices: [number, fc.Arbitrary<T>][]) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));

/** What would mislead a reader that lost track of the quote or comment around it. */
const BAIT = [
  ';',
  '; COMMIT;',
  '; ROLLBACK; ',
  'BEGIN ATOMIC ',
  'END',
  ' DELETE FROM line ',
  "'",
  '"',
  '`',
  '\\',
  '$$',
  '$a$',
  '$1',
  '?',
  '--',
  '/*',
  '*/',
  '(',
  ')',
  '[',
  ']',
  '\n',
  '\r',
  ' ',
  'é',
  '😀',
];
const bait = fc.array(pick(...BAIT), { maxLength: 4 }).map((parts) => parts.join(''));
const quoted = (open: string, close: string, escape: (inside: string) => string): Text =>
  bait.map((inside) => open + escape(inside) + close);
const doubled = (quote: string) =>
  quoted(quote, quote, (inside) => `x${inside.replaceAll(quote, quote + quote)}`);
const without = (pattern: RegExp) => (inside: string) => inside.replace(pattern, ' ');

const blockComment = quoted('/*', '*/', without(/[*/]/g));
const lineComment = quoted('--', '\n', without(/[\r\n]/g));
const plainName = pick('a', 'a$', 'a$b$', 'x$$', 'é', 'é$a$', 'commit_', 'begin1', 'ſelect', 'e');

const CONTROL = [
  'BEGIN',
  'BEGIN TRANSACTION',
  'COMMIT',
  'COMMIT',
  'END',
  'ROLLBACK',
  'SAVEPOINT a',
  'RELEASE a',
  'ROLLBACK TO SAVEPOINT a',
];

// In a template, a space stands for any gap, # for any string and @ for any name.
const WORK = [
  'UPDATE line SET quantity = quantity + 1 , note = # WHERE id = 1',
  'UPDATE line AS @ SET quantity = ( quantity + 10 )',
  'INSERT INTO line ( quantity , note , invoice_id ) VALUES ( 3 , # , 2 ) RETURNING note AS @',
  'WITH @ AS ( SELECT # ) DELETE FROM line WHERE id = 2',
  'SELECT # AS @',
  'SELECT max ( CASE WHEN quantity > 1 THEN # END ) AS @ FROM line',
  'UPDATE line SET quantity = 2 - quantity',
];

const DIALECTS = {
  sqlite: {
    comments: [quoted('/* /*', '*/', without(/[*/]/g)), quoted('--\r', '\n', without(/\n/g))],
    strings: [pick("x'3b'", "'\\'")],
    names: [doubled('`'), quoted('[x', ']', without(/]/g))],
    control: ['BEGIN IMMEDIATE', 'END TRANSACTION', 'SAVEPOINT @', 'EXPLAIN COMMIT'],
    work: [
      'REPLACE INTO line ( id , quantity , note , invoice_id ) VALUES ( 1 , 6 , # , 2 )',
      'SELECT changes ( ) AS @',
      'VALUES ( # )',
    ],
    // SQLite takes one statement at a time, so longer texts only show that it refuses them.
    lengths: [1, 1, 1, 1, 1, 1, 1, 2],
    mostTexts: 5,
    openings: [[], ['BEGIN'], ['SAVEPOINT a']],
    afterEach: [],
  },
  postgres: {
    comments: [
      joined(pick('/* '), blockComment, quoted(' ', '*/', without(/[*/]/g))),
      pick('--\r'),
    ],
    strings: [
      quoted("E'", "'", (inside) => inside.replace(/['\\]/g, '\\$&')),
      quoted('$$', '$$', without(/\$/g)),
      quoted('$é1$', '$é1$', String),
      quoted('$A$', '$A$', String),
      pick("U&'\\0041;'", "'a'\n'b;'", "e'a' -- ;\n'\\';'", "name'\\'", "N';'"),
    ],
    names: [pick('U&"\\0041;"', 'atomic', 'begin')],
    control: [
      'START TRANSACTION',
      'ABORT',
      'COMMIT AND CHAIN',
      'ROLLBACK WORK AND CHAIN',
      'END AND NO CHAIN',
    ],
    work: [
      'SET LOCAL app.who = #',
      'SET standard_conforming_strings = off',
      'DO $do$BEGIN UPDATE line SET price = price + 1 ; END$do$',
      'CREATE OR REPLACE FUNCTION made ( ) RETURNS text BEGIN ATOMIC SELECT 1 AS @ ; SELECT CASE WHEN true THEN # END ; END',
    ],
    lengths: [1, 2, 3, 4, 5],
    mostTexts: 2,
    openings: [
      [],
      [],
      ['BEGIN'],
      ['BEGIN', 'SAVEPOINT a'],
      ['SET standard_conforming_strings = off'],
    ],
    afterEach: [rollBackIfFailed],
  },
};

/** Scripts of mostly valid SQL texts, some of which have a stray piece at a random place. */
export function generatedSteps(database: TestDatabase): fc.Arbitrary<Step[]> {
  const dialect = DIALECTS[database.name];
  const comment = fc.oneof(
    blockComment,
    lineComment,
    pick('/**/', '/***/', '--------\n'),
    ...dialect.comments,
  );
  const gap = weighted([12, pick(' ')], [1, pick('\n', '\t', '\r\n', '\f')], [2, comment]);
  const slots = {
    ' ': gap,
    '#': fc.oneof(doubled("'"), ...dialect.strings),
    '@': fc.oneof(plainName, doubled('"'), ...dialect.names),
  };
  const filled = (templates: string[]) =>
    fc.oneof(
      ...templates.map((template) =>
        joined(
          ...template
            .split(/([ #@])/)
            .map((part) => slots[part] ?? pick(part, part, part.toLowerCase())),
        ),
      ),
    );
  const statement = weighted(
    [3, filled([...WORK, ...dialect.work])],
    [2, filled([...CONTROL, ...dialect.control])],
  );
  const edge = weighted([3, pick('')], [2, gap], [1, joined(pick(';'), gap)], [1, comment]);
  const separator = joined(edge, pick(';'), edge);

  const valid = fc.oneof(
    ...dialect.lengths.map((length) =>
      joined(edge, statement, ...Array(length - 1).fill(joined(separator, statement)), edge),
    ),
  );
  const damaged = fc.tuple(valid, fc.nat(), pick(...BAIT)).map(([text, place, stray]) => {
    const characters = [...text];
    characters.splice(place % (characters.length + 1), 0, stray);
    return characters.join('');
  });
  const texts = fc.array(weighted([5, valid], [1, damaged]), {
    minLength: 1,
    maxLength: dialect.mostTexts,
  });

  return fc
    .tuple(fc.constantFrom<string[]>(...dialect.openings), texts, pick('COMMIT', 'ROLLBACK'))
    .map(([opening, body, end]) => [
      ...opening,
      ...body.flatMap((text) => [text, ...dialect.afterEach]),
      end,
    ]);
}
