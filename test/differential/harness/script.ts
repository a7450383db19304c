import type { DataSource, DataSourceOptions, EntityManager, QueryRunner } from 'typeorm';
import type { Connection } from './connections';

export interface Context {
  dataSource: DataSource;
  /** The query runner that runs the script's SQL. */
  runner: QueryRunner;
  /** The runner's own manager. */
  manager: EntityManager;
  /** The driver's connection under the runner. */
  driver: Connection;
  /** Another program's connection. */
  other: Connection;
  /** Sends SQL through the runner, asking for the form of result that this run compares. */
  query(sql: string, parameters?: unknown): Promise<unknown>;
  previousFailed: boolean;
}

export type Action = ((context: Context) => unknown) & { label?: string; fails?: boolean };

/** A string is SQL for the script's query runner. */
export type Step = string | Action;

export interface Script {
  steps: Step[];
  /** The script leaves something behind that a reset doesn't undo, so it gets its own database. */
  fresh?: boolean;
  /** The totals are checked only at the end, because reading them earlier would be unfair or felt. */
  checkAtEnd?: boolean;
  /** The script moves on to a new data source with these options once the rows are in place. */
  reconnect?: (options: DataSourceOptions) => Partial<DataSourceOptions>;
}

/** Scripts by topic and then by title. */
export type Scripts = Record<string, Record<string, Step[] | Script>>;

const labelled = (label: string, action: Action): Action => Object.assign(action, { label });

export const toAction = (step: Step): Action =>
  typeof step === 'string' ? labelled(step, ({ query }) => query(step)) : step;

export const labelOf = (step: Step): string => toAction(step).label ?? String(step);

/** Marks a step that stock TypeORM must reject, so that a slip in a script can't pass unseen. */
export const fails = (step: Step): Action =>
  Object.assign(
    labelled(labelOf(step), (context) => toAction(step)(context)),
    { fails: true },
  );

export const bound = (sql: string, parameters: unknown) =>
  labelled(sql, ({ query }) => query(sql, parameters));

export const byOther = (sql: string) => labelled(`other: ${sql}`, ({ other }) => other.run(sql));

export const byDriver = (sql: string) =>
  labelled(`driver: ${sql}`, ({ driver }) => driver.run(sql));

/** Ends a PostgreSQL transaction before the two sides part ways on purpose. */
export const rollBackIfFailed = labelled('ROLLBACK if that failed', ({ previousFailed, query }) =>
  previousFailed ? query('ROLLBACK') : undefined,
);

export const fresh = (...steps: Step[]): Script => ({ steps, fresh: true });

export const checkedAtEnd = (...steps: Step[]): Script => ({ steps, checkAtEnd: true });

/** One script for each variant, titled by it. */
export const each = (variants: string[], script: (variant: string) => Step[] | Script) =>
  Object.fromEntries(variants.map((variant) => [JSON.stringify(variant), script(variant)]));
