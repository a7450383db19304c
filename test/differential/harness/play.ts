import { createHash } from 'node:crypto';
import type { Rows } from '../../support/databases';
import { type Connection, connectionUnder } from './connections';
import { STORED } from './entities';
import { heard } from './events';
import { type Context, type Script, labelOf, toAction } from './script';
import type { Side } from './side';

/** Whether `query` is asked for a `QueryResult` or for the raw result. */
export type Form = 'structured' | 'raw';

export interface Observation {
  step: string;
  result?: unknown;
  error?: { class: string; code?: string; message: string };
  events: string[];
  inTransaction: boolean;
  /** What another connection sees. It doesn't look during a transaction, which could block it. */
  rows?: Rows;
  /** Stored values that plain SQL disagrees with. The stock side has none. */
  stale: Rows;
}

export interface Transcript {
  steps: Observation[];
  end: { rows: Rows; stale: Rows };
}

const INPUTS = `
  SELECT line.id, quantity, price, code, note, deleted_at, invoice.id AS invoice, name
  FROM line FULL JOIN invoice ON invoice.id = invoice_id ORDER BY 1, 7`;

const staleValues = (schema: string) => `
  SELECT * FROM (
    SELECT 'amount' AS field, id, amount AS stored, quantity * price AS expected FROM ${schema}.line
    UNION ALL
    SELECT 'total', id, total, (
      SELECT coalesce(sum(quantity * price), 0) FROM ${schema}.line
      WHERE invoice_id = invoice.id AND deleted_at IS NULL)
    FROM ${schema}.invoice
  ) AS every WHERE stored IS NULL OR stored <> expected`;

// DISCARD ALL would also take the library's prepared statements, which later scripts should meet.
const RESET_SESSION = `
  RESET ALL; CLOSE ALL; UNLISTEN *; DISCARD TEMP;
  DO $$ DECLARE found text; BEGIN
    FOR found IN SELECT name FROM pg_prepared_statements WHERE from_sql LOOP
      EXECUTE format('DEALLOCATE %I', found);
    END LOOP;
  END $$`;

/** Runs a script on one side, from the seeded rows, and notes all that its caller could observe. */
export async function play(side: Side, script: Script, form: Form): Promise<Transcript> {
  await side.reset();
  if (script.reconnect) await side.reconnect(script.reconnect(side.options));
  const { dataSource, other } = side;
  const runner = dataSource.createQueryRunner();
  const driver = await connectionUnder(runner);
  const query: Context['query'] = (sql, parameters?: unknown[]) =>
    form === 'structured' ? runner.query(sql, parameters, true) : runner.query(sql, parameters);
  const context = { dataSource, runner, manager: runner.manager, driver, other, query };
  const stale = async (connection: Connection) =>
    side.kind === 'wrapped' ? connection.read(staleValues(side.schema)) : [];

  const steps: Observation[] = [];
  heard.queries.length = 0;
  try {
    for (const step of script.steps) {
      heard.events.length = 0;
      const previousFailed = Boolean(steps.at(-1)?.error);
      const outcome = await attempt(() => toAction(step)({ ...context, previousFailed }));
      const transaction = await driver.transaction();
      const observation = {
        step: labelOf(step),
        ...outcome,
        events: heard.events,
        inTransaction: transaction !== 'none',
        rows: transaction === 'none' ? await other.read(INPUTS) : undefined,
        stale: script.checkAtEnd || transaction === 'failed' ? [] : await stale(driver),
      };
      steps.push(comparable(observation, side.schema));
    }
  } finally {
    if ((await other.transaction()) !== 'none') await other.run('ROLLBACK');
    if ((await driver.transaction()) !== 'none') await attempt(() => runner.query('ROLLBACK'));
    if ((await driver.transaction()) !== 'none') await driver.run('ROLLBACK');
    if (side.database.name === 'postgres') await driver.run(RESET_SESSION);
    await runner.release();
  }
  const end = { rows: await other.read(INPUTS), stale: await stale(other) };
  return { steps, end: comparable(end, side.schema) };
}

async function attempt(work: () => unknown): Promise<Pick<Observation, 'result' | 'error'>> {
  try {
    return { result: await work() };
  } catch (error) {
    return { error: { class: error.constructor.name, code: error.code, message: error.message } };
  }
}

/** A plain copy without what must differ: stored fields, points in time and the schema's name. */
function comparable<T>(observed: T, schema: string): T {
  const text = JSON.stringify(observed, (key, value) => {
    if (STORED.includes(key)) return undefined;
    if (key === 'deleted_at') return value && 'some time';
    return typeof value === 'string' ? shortened(value.replaceAll(schema, 'schema')) : value;
  });
  return JSON.parse(text);
}

function shortened(text: string): string {
  if (text.length <= 1000) return text;
  return `${text.slice(0, 100)}… ${createHash('sha256').update(text).digest('hex')}`;
}
