import type { PostgresSyntax } from './postgres-syntax';
import { dollarQuote } from './postgres-text';

export interface SqlFunction {
  readonly name: string;
  /** The types of its arguments. */
  readonly takes: string;
  /** All from RETURNS to the body. */
  readonly traits: string;
  readonly body: string;
}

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
 * `dropSchema` leaves functions behind, so these replace any of the same name.
 *
 * @param pinsOwnSchema They don't look up their own schema, as those of format 1 don't.
 */
export function createFunctionsSql(
  functions: readonly SqlFunction[],
  syntax: PostgresSyntax,
  pinsOwnSchema = false,
): string[] {
  const signatures = functions.map((each) => signatureOf(each, syntax));
  const ownSchema = `(SELECT nspname FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE p.oid = one)`;
  // The rest of the path is the migration's, where an extension's operators may be. With pg_temp
  // last, no caller's temporary table can stand in for one of ours.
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

export function signatureOf({ name, takes }: SqlFunction, syntax: PostgresSyntax): string {
  return `${syntax.own(name)}(${takes})`;
}
