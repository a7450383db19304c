import { describeTable } from '../../graph/fingerprint';
import { type Graph, branchesIn } from '../../graph/model';
import { JOURNAL } from '../journal';
import { quote } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import {
  type SqlFunction,
  TRIGGER_SCHEMA,
  USES_INDEXES,
  createFunctionsSql,
  dropFunctionsSql,
  grantExecuteSql,
  lookFirstIn,
} from './postgres-functions';
import { limitedRoleFunctions } from './postgres-limited-roles';
import { countsOf, subjectsOf } from './postgres-questions';
import { IS_ISOLATED } from './postgres-settings';
import type { PostgresSyntax } from './postgres-syntax';
import { IS_BACKFILL, IS_OWN, WRITERS } from './postgres-writers';

/** The SQLSTATE of the answer that some of the rows are hidden. */
export const HIDDEN_ROWS = 'TC001';

/**
 * The functions that let a role use the journal without seeing all of it. Those for a role that may
 * only insert are in `postgres-limited-roles.ts`. The rest are used only under row-level security:
 *
 * - `protect` turns on the journal's policy, under which `shows` lets a tenant see only the entries
 *   about its own rows. It isn't on from the start, because `pg_dump` refuses to read such a table.
 * - `sweep` runs after a transaction has taken the entries that it sees. Any that remain are about
 *   hidden rows, which it reports, or about rows that don't exist, which it deletes. If the
 *   transaction could have missed a row that another is adding, it leaves those for after the commit.
 * - `tidy` runs after the commit, and deletes the entries whose rows still don't exist.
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

/**
 * The guard's grants and its policy on the journal. After a cascade, a transaction's own entries may
 * be about hidden rows. The policy shows it those only under FORCE, where `sweep` couldn't see them.
 */
export function accessSql(
  name: string,
  functions: readonly SqlFunction[],
  syntax: PostgresSyntax,
): string[] {
  const journal = syntax.own(JOURNAL);
  const itself = `${syntax.text(journal)}::regclass`;
  const shows = (entry: string): string =>
    `${syntax.own(`${name}_shows`)}(${entry}, (SELECT relnamespace FROM pg_class WHERE oid = ${itself}))`;
  return [
    grantExecuteSql(functions, syntax),
    `CREATE POLICY ${quote(name)} ON ${journal} USING (
  (SELECT ${shows('NULL, NULL')})
  OR writer IN (${WRITERS.partition}, ${WRITERS.unfilled})
  OR ${IS_OWN} AND (SELECT relforcerowsecurity FROM pg_class WHERE oid = ${itself})
  OR CASE WHEN writer NOT IN (${WRITERS.range}, ${WRITERS.unfilled}) THEN ${shows('topic, key')} END
) WITH CHECK (true)`,
  ];
}

function functionsOf(name: string, graph: Graph, syntax: PostgresSyntax): SqlFunction[] {
  // These run with their own schema first in the search path.
  const local = syntax.inOwnSchema();
  const tables = `FROM pg_class WHERE oid = ANY(${local.oids(graph.tables)})`;
  const call = (role: string, values: string): string => `${quote(`${name}_${role}`)}(${values})`;
  const define = (
    role: string,
    takes: string,
    traits: string,
    ...statements: string[]
  ): SqlFunction => ({
    name: `${name}_${role}`,
    takes,
    traits: `${traits} LANGUAGE plpgsql ${USES_INDEXES}`,
    body: `\nBEGIN\n  ${statements.join('\n  ')}\nEND\n`,
  });
  // These run with the owner's rights, so each checks that the schema its caller names is its own.
  const asOwner = (
    role: string,
    takes: string,
    returns: string,
    ...statements: string[]
  ): SqlFunction =>
    define(
      role,
      takes,
      `RETURNS ${returns} SECURITY DEFINER`,
      `PERFORM FROM pg_proc WHERE proname = '${name}_${role}' AND pronamespace = $1 AND pg_get_userbyid(proowner) = current_user;`,
      `IF NOT FOUND THEN RAISE 'this function is not in that schema'; END IF;`,
      lookFirstIn('$1'),
      ...statements,
    );
  const subjects = subjectsOf(graph);
  const asked = call('count', `NEW.key::text[], NEW.topic, ${TRIGGER_SCHEMA}`);
  const isAboutNothing = `topic = ANY(ARRAY[${subjects.map(([topic]) => syntax.text(topic)).join(', ')}]) AND NOT ${call('shows', 'topic, key, $1')}`;
  const hasUnenforcedJoins = branchesIn(graph.tables).some(({ origin }) => origin.hop.unenforced);
  const mayMissRows = `${IS_ISOLATED} OR ${hasUnenforcedJoins}`;
  const follow = (flag: string, verb: string): string =>
    `IF EXISTS (SELECT ${tables} AND relrowsecurity AND ${flag}) AND NOT (SELECT ${flag} FROM pg_class WHERE oid = '${JOURNAL}'::regclass) THEN\n` +
    `    ALTER TABLE ${JOURNAL} ${verb} ROW LEVEL SECURITY;\n  END IF;`;

  return [
    define(
      'count',
      'text[], text, oid',
      'RETURNS bigint STABLE',
      lookFirstIn('$3'),
      ...countsOf(graph, local).map(
        ([question, sql]) => `IF $2 = ${syntax.text(question)} THEN RETURN (${sql}); END IF;`,
      ),
      'RETURN 0;',
    ),
    define(
      'ask',
      '',
      'RETURNS trigger STABLE',
      lookFirstIn(TRIGGER_SCHEMA),
      `NEW.delta := ${asked};`,
      'RETURN NEW;',
    ),
    define(
      'tell',
      '',
      'RETURNS trigger STABLE SECURITY DEFINER',
      lookFirstIn(TRIGGER_SCHEMA),
      `IF TG_RELID = '${JOURNAL}'::regclass AND NEW.delta = ${asked}::text THEN RETURN NULL; END IF;`,
      `RAISE 'row-level security hides some of the rows' USING ERRCODE = '${HIDDEN_ROWS}';`,
    ),
    define(
      'shows',
      'text, text, oid',
      'RETURNS boolean STABLE',
      lookFirstIn('$3'),
      `IF $1 IS NULL THEN RETURN NOT EXISTS (SELECT ${tables} AND row_security_active(oid)); END IF;`,
      `RETURN 0 < ${quote(`${name}_count`)}(ARRAY[$2], CASE $1`,
      ...subjects.map(
        ([topic, question]) => `  WHEN ${syntax.text(topic)} THEN ${syntax.text(question)}`,
      ),
      'END, $3);',
    ),
    asOwner(
      'sweep',
      'oid',
      'text',
      // A read-only transaction has no entries, and must not reach a statement that writes.
      `IF NOT EXISTS (SELECT FROM ${JOURNAL} WHERE ${IS_OWN}) THEN RETURN NULL; END IF;`,
      `IF ${mayMissRows} THEN`,
      `  UPDATE ${JOURNAL} SET writer = ${WRITERS.anyone}, delta = NULL WHERE ${IS_OWN} AND ${isAboutNothing};`,
      `ELSE`,
      `  DELETE FROM ${JOURNAL} WHERE ${IS_OWN} AND ${isAboutNothing};`,
      `END IF;`,
      `RETURN CASE WHEN EXISTS (SELECT FROM ${JOURNAL} WHERE ${IS_OWN}) THEN 'hidden' WHEN FOUND AND (${mayMissRows}) THEN 'kept' END;`,
    ),
    asOwner(
      'tidy',
      'oid',
      'void',
      `IF ${IS_ISOLATED} THEN RETURN; END IF;`,
      `DELETE FROM ${JOURNAL} WHERE ctid = ANY(ARRAY(`,
      `  SELECT ctid FROM ${JOURNAL} WHERE writer >= ${WRITERS.anyone} AND ${isAboutNothing} FOR UPDATE SKIP LOCKED));`,
    ),
    asOwner('backlog', 'oid', 'text STABLE', `RETURN (${backlogSql(JOURNAL)});`),
    asOwner(
      'protect',
      'oid',
      'void',
      follow('relrowsecurity', 'ENABLE'),
      follow('relforcerowsecurity', 'FORCE'),
    ),
    ...limitedRoleFunctions(local.oids(graph.tables)).map(({ role, takes, returns, statements }) =>
      asOwner(role, takes, returns, ...statements),
    ),
  ];
}

/** The number of pending entries and the age of the oldest, as JSON. */
export function backlogSql(journal: string): string {
  const age = `coalesce(round(extract(epoch FROM clock_timestamp() - min(noted_at)) * 1000), 0)`;
  return `SELECT json_build_object('pending', count(*) FILTER (WHERE writer <> ${WRITERS.unfilled}), 'oldestMs', ${age})::text FROM ${journal} WHERE writer >= ${WRITERS.anyone} OR ${IS_BACKFILL}`;
}
