import type { PostgresSyntax } from './postgres-syntax';
import { dollarQuote } from './postgres-text';

export interface SqlFunction {
  readonly name: string;
  /** The types of its arguments. */
  readonly takes: string;
  /** The clauses from RETURNS up to the body. */
  readonly traits: string;
  readonly body: string;
}

/**
 * A function keeps the plans of its first calls, which may have found its tables empty. These settings
 * make it use indexes all the same. A disabled scan counts as so costly that it would turn on JIT.
 */
export const USES_INDEXES = 'SET enable_seqscan = off SET jit = off';

/** In a trigger function, the oid of the schema that the function is in. */
export const TRIGGER_SCHEMA = `(SELECT pronamespace FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid WHERE tgrelid = TG_RELID AND tgname = TG_NAME)`;

/**
 * A function looks up its own schema on each call, since a schema may be renamed or copied. Given
 * its oid, this statement puts it first in the search path until the function returns.
 */
export function lookFirstIn(schema: string): string {
  return `PERFORM set_config('search_path', ${schema}::regnamespace::text || ', ' || current_setting('search_path'), true);`;
}

/**
 * Dropping the tables can leave the functions behind, so these statements replace any of the same name.
 *
 * @param pinsOwnSchema Keep the functions' own schema in their search path. Those of format 1 don't look it up.
 */
export function createFunctionsSql(
  functions: readonly SqlFunction[],
  syntax: PostgresSyntax,
  pinsOwnSchema = false,
): string[] {
  const signatures = functions.map((each) => signatureOf(each, syntax));
  const ownSchema = `(SELECT nspname FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE p.oid = one)`;
  // Each function keeps the migration's search path, where an extension's operators may be. pg_temp
  // comes last, so that a caller's temporary table can't stand in for one of the library's.
  const pin = `
DECLARE
  one regprocedure;
BEGIN
  FOREACH one IN ARRAY ARRAY[${signatures.map((each) => syntax.text(each)).join(', ')}]::regprocedure[] LOOP
    EXECUTE format('ALTER FUNCTION %s SET search_path = %s pg_temp', one, (
      SELECT string_agg(quote_ident(name) || ',', ' ') FROM unnest(current_schemas(false)) AS name${pinsOwnSchema ? '' : `\n      WHERE name <> ${ownSchema}`}));
  END LOOP;
END
`;
  return [
    ...functions.map(
      ({ traits, body }, index) =>
        `CREATE OR REPLACE FUNCTION ${signatures[index]} ${traits} AS ${dollarQuote(body)}`,
    ),
    `DO ${dollarQuote(pin)}`,
  ];
}

export function dropFunctionsSql(
  functions: readonly SqlFunction[],
  syntax: PostgresSyntax,
): string {
  return `DROP FUNCTION IF EXISTS ${functions.map((each) => signatureOf(each, syntax)).join(', ')} CASCADE`;
}

/** A database may withhold this right by default. */
export function grantExecuteSql(functions: readonly SqlFunction[], syntax: PostgresSyntax): string {
  return `GRANT EXECUTE ON FUNCTION ${functions.map((each) => signatureOf(each, syntax)).join(', ')} TO PUBLIC`;
}

function signatureOf({ name, takes }: SqlFunction, syntax: PostgresSyntax): string {
  return `${syntax.own(name)}(${takes})`;
}
