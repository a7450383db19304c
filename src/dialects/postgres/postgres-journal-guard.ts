import { unique } from '../../graph/collections';
import { type Condition, usesLocalTime } from '../../graph/condition';
import { describeTable } from '../../graph/fingerprint';
import { type Branch, type Graph, type RollupField, isBranch } from '../../graph/model';
import type { Link } from '../../graph/table';
import { newRowTopic } from '../../graph/watches';
import { JOURNAL } from '../journal';
import { relatedRows } from '../sql/queries';
import { quote } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import {
  type SqlFunction,
  TRIGGER_SCHEMA,
  createFunctionsSql,
  dropFunctionsSql,
  lookFirstIn,
  signatureOf,
} from './postgres-functions';
import type { PostgresSyntax } from './postgres-syntax';
import { WRITERS } from './postgres-writers';

/** The SQLSTATE of the answer that some of the rows are hidden. */
export const HIDDEN_ROWS = 'TC001';

/** Asks about the rows at some keys of a link. */
export function rowsQuestion({ table, columns }: Link): string {
  return `${table.name} (${columns.map(({ name }) => name).join(', ')})`;
}

/** Asks about the rows that a rollup of some owners aggregates. */
export function aggregateQuestion({ root }: RollupField): string {
  return root.topic;
}

/**
 * What the journal needs under row-level security. All of it lies idle until a watched table has any.
 *
 * - `protect` turns on the journal's policy, under which `shows` lets a tenant see only the entries
 *   about its own rows. It isn't on from the start, because `pg_dump` refuses to read such a table.
 * - `backlog` counts all entries, so that `status` doesn't look clean to a tenant.
 * - A row inserted as a question is never stored. `ask` counts the rows that the caller sees, and
 *   `tell` counts again as the owner, and raises an error if there are more. They are triggers so
 *   that nobody can call `tell` with a count of their own choosing, and so learn the true one.
 */
export function journalGuard(graph: Graph, syntax: PostgresSyntax): TriggerSet {
  const journal = syntax.own(JOURNAL);
  const trigger = (name: string, role: string): string =>
    `CREATE TRIGGER ${quote(`${name}_${role}`)} BEFORE INSERT ON ${journal} FOR EACH ROW ` +
    `WHEN (NEW.writer = ${WRITERS.question}) EXECUTE FUNCTION ${syntax.own(`${name}_${role}`)}()`;

  const bodies = functionsOf('', graph, syntax).map(({ traits, body }) => traits + body);
  const name = triggerSetName(graph.tables.map(describeTable), 2, bodies);
  const functions = functionsOf(name, graph, syntax);
  return {
    name,
    table: JOURNAL,
    size: 2,
    create: [
      ...createFunctionsSql(functions, syntax),
      // Triggers fire in the order of their names.
      trigger(name, 'ask'),
      trigger(name, 'tell'),
      ...accessSql(name, functions, syntax),
    ],
    drop: [dropFunctionsSql(functions, syntax)],
  };
}

/** The part of the guard that isn't a function or a trigger. */
export function accessSql(
  name: string,
  functions: readonly SqlFunction[],
  syntax: PostgresSyntax,
): string[] {
  const journal = syntax.own(JOURNAL);
  const shows = (entry: string): string =>
    `${syntax.own(`${name}_shows`)}(${syntax.text(journal)}::regclass, ${entry})`;
  return [
    `GRANT EXECUTE ON FUNCTION ${functions.map((each) => signatureOf(each, syntax)).join(', ')} TO PUBLIC`,
    `CREATE POLICY ${quote(name)} ON ${journal} USING (
  (SELECT ${shows('NULL, NULL')})
  OR writer IN (txid_current_if_assigned(), ${WRITERS.partition})
  OR ${shows('topic, key')}
) WITH CHECK (true)`,
  ];
}

function functionsOf(name: string, graph: Graph, syntax: PostgresSyntax): SqlFunction[] {
  // These run with their own schema first in the search path.
  const local = syntax.inOwnSchema();
  const tables = `FROM pg_class WHERE oid = ANY(${local.oids(graph.tables)})`;
  const count = (question: string, keys: string): string =>
    `${quote(`${name}_count`)}(${question}, ${keys})`;
  const define = (
    role: string,
    takes: string,
    traits: string,
    ...statements: string[]
  ): SqlFunction => ({
    name: `${name}_${role}`,
    takes,
    traits: `${traits} LANGUAGE plpgsql`,
    body: `\nDECLARE\n  result bigint;\nBEGIN\n  ${statements.join('\n  ')}\nEND\n`,
  });
  // With the owner's rights, a function must not look in a schema that its caller has prepared.
  const inGivenSchema = (role: string): string[] => [
    `SELECT 1 INTO STRICT result FROM pg_proc WHERE proname = '${name}_${role}' AND pronamespace = $1 AND pg_get_userbyid(proowner) = current_user;`,
    lookFirstIn('$1'),
  ];
  const cases = (pairs: [string, string][]): string[] =>
    pairs.map(([when, then]) => `  WHEN ${syntax.text(when)} THEN ${syntax.text(then)}`);

  return [
    define(
      'count',
      'text, text[], oid',
      'RETURNS bigint STABLE',
      lookFirstIn('$3'),
      'EXECUTE CASE $1',
      ...cases(countsOf(graph, local)),
      `  ELSE 'SELECT 0' END INTO result USING $2;`,
      'RETURN result;',
    ),
    define(
      'ask',
      '',
      'RETURNS trigger STABLE',
      lookFirstIn(TRIGGER_SCHEMA),
      `NEW.delta := ${count('NEW.topic', `NEW.key::text[], ${TRIGGER_SCHEMA}`)};`,
      'RETURN NEW;',
    ),
    define(
      'tell',
      '',
      'RETURNS trigger STABLE SECURITY DEFINER',
      lookFirstIn(TRIGGER_SCHEMA),
      `IF TG_RELID = '${JOURNAL}'::regclass AND NEW.delta = ${count('NEW.topic', `NEW.key::text[], ${TRIGGER_SCHEMA}`)} THEN RETURN NULL; END IF;`,
      `RAISE 'row-level security hides some of the rows' USING ERRCODE = '${HIDDEN_ROWS}';`,
    ),
    define(
      'shows',
      'regclass, text, text',
      'RETURNS boolean STABLE',
      'result := (SELECT relnamespace FROM pg_class WHERE oid = $1);',
      lookFirstIn('result::oid'),
      `IF $2 IS NULL THEN RETURN NOT EXISTS (SELECT ${tables} AND row_security_active(oid)); END IF;`,
      `RETURN 0 < ${quote(`${name}_count`)}(CASE $2`,
      ...cases(subjectsOf(graph)),
      'END, ARRAY[$3], result::oid);',
    ),
    define(
      'backlog',
      'oid',
      'RETURNS text STABLE SECURITY DEFINER',
      ...inGivenSchema('backlog'),
      `RETURN (${backlogSql(JOURNAL)});`,
    ),
    define(
      'protect',
      'oid',
      'RETURNS void SECURITY DEFINER',
      ...inGivenSchema('protect'),
      ...[
        ['relrowsecurity', 'ENABLE'],
        ['relforcerowsecurity', 'FORCE'],
      ].map(
        ([flag, verb]) =>
          `IF EXISTS (SELECT ${tables} AND relrowsecurity AND ${flag}) AND NOT (SELECT ${flag} FROM pg_class WHERE oid = '${JOURNAL}'::regclass) THEN\n` +
          `    ALTER TABLE ${JOURNAL} ${verb} ROW LEVEL SECURITY;\n  END IF;`,
      ),
    ),
  ];
}

/** The number of pending entries and the age of the oldest, as JSON. */
export function backlogSql(journal: string): string {
  const age = `coalesce(round(extract(epoch FROM clock_timestamp() - min(noted_at)) * 1000), 0)`;
  return `SELECT json_build_object('pending', count(*), 'oldestMs', ${age})::text FROM ${journal} WHERE writer >= ${WRITERS.anyone}`;
}

/** Each question with the SQL that counts its rows. */
function countsOf({ tables, fields }: Graph, syntax: PostgresSyntax): [string, string][] {
  const links = tables.flatMap(({ key, sources }) => [
    key,
    ...sources.filter(isBranch).flatMap(({ origin }) => [origin.hop.from, origin.hop.to]),
  ]);
  const inAnyZone = ({ condition, findable }: Branch): Condition | undefined =>
    usesLocalTime(condition) ? findable : condition;
  const rollups = fields.filter((field) => field.kind === 'rollup');
  const counts: [string, string][] = [
    ...unique(links).map((link): [string, string] => [
      rowsQuestion(link),
      `SELECT count(*) FROM ${syntax.table(link.table)} AS t WHERE ${syntax.keyIn(link, 't')}`,
    ]),
    ...rollups.map((field): [string, string] => [
      aggregateQuestion(field),
      `SELECT count(*) FROM ${syntax.table(field.table)} AS t0, ${relatedRows(field, syntax, inAnyZone)} AND ${syntax.keyIn(field.table.key, 't0')}`,
    ]),
  ];
  return counts.sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Each topic with the question about the rows that its entries concern. */
function subjectsOf({ tables }: Graph): [string, string][] {
  const subjects = tables.flatMap((table): [string, string][] => [
    [newRowTopic(table), rowsQuestion(table.key)],
    ...table.sources.map(({ topic, origin }): [string, string] => [
      topic,
      rowsQuestion(origin?.hop.from ?? table.key),
    ]),
  ]);
  return subjects.sort(([a], [b]) => (a < b ? -1 : 1));
}
