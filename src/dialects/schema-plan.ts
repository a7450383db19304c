import { SchemaError } from '../errors';
import { FORMAT, JOURNAL } from './journal';
import { type InstalledSchema, type SchemaSql, type TriggerSet, formatOf } from './triggers';

/** Statements and those that undo them. Either list may be empty. */
export interface Step {
  readonly up: readonly string[];
  readonly down: readonly string[];
}

export interface SchemaPlan {
  /** To run before TypeORM changes the tables. */
  readonly before: readonly Step[];
  readonly after: readonly Step[];
}

/** @param changes TypeORM's own statements, which run between `before` and `after`. */
export function planSchema(
  wanted: SchemaSql,
  installed: InstalledSchema,
  changes: readonly string[] = [],
): SchemaPlan {
  refuseNewerFormat(installed);
  const hasJournal = installed.journals.includes(JOURNAL);
  const survives = (set: TriggerSet): boolean =>
    hasJournal && !changes.some((sql) => wanted.dropsTriggers(sql, set.table));
  const dropped = installed.triggers.filter((set) => !(has(wanted.triggers, set) && survives(set)));
  const created = wanted.triggers.filter((set) => !(has(installed.triggers, set) && survives(set)));
  const needsJournal = wanted.triggers.length > 0;
  const journal = { up: wanted.createJournal, down: [wanted.dropJournal] };
  // Writes made while a table had no triggers went unseen, so new triggers start with a refill.
  const refill = (sets: readonly TriggerSet[]): string[] =>
    sets.length > 0 ? [wanted.refill(sets.map(({ table }) => table))] : [];

  return {
    before: [
      { up: [], down: hasJournal ? refill(dropped) : [] },
      ...dropped.map(({ create, drop }) => ({ up: drop, down: create })),
      ...(hasJournal && !needsJournal ? [{ up: journal.down, down: journal.up }] : []),
    ],
    after: [
      ...(needsJournal && !hasJournal ? [journal] : []),
      ...created.map(({ create, drop }) => ({ up: create, down: drop })),
      { up: refill(created), down: [] },
    ],
  };
}

/** Why writing to this database would leave values stale, if it would. */
export function schemaProblem(
  wanted: SchemaSql,
  installed: InstalledSchema,
): SchemaError | undefined {
  const newer = newerFormat(installed);
  if (newer) return newer;
  const differing = [
    ...wanted.triggers.filter((set) => !has(installed.triggers, set)),
    ...installed.triggers.filter((set) => !has(wanted.triggers, set)),
  ];
  const lacksJournal = wanted.triggers.length > 0 && !installed.journals.includes(JOURNAL);
  if (differing.length === 0 && !lacksJournal) return undefined;

  const tables = [...new Set(differing.map(({ table }) => `"${table}"`))].join(', ');
  const fault = tables
    ? `The triggers on ${tables} are missing or outdated`
    : `${JOURNAL} is missing`;
  return new SchemaError(
    `${fault}, so computed fields would go stale. Run 'typeorm migration:run'. ` +
      `If no migration is pending, run 'typeorm migration:generate' first.`,
  );
}

function has(sets: readonly TriggerSet[], { name, table, size }: TriggerSet): boolean {
  return sets.some((set) => set.name === name && set.table === table && set.size === size);
}

function newerFormat({ journals, triggers }: InstalledSchema): SchemaError | undefined {
  const formats = [...journals, ...triggers.map(({ name }) => name)].map(formatOf);
  const newer = formats.find((format) => format > FORMAT);
  if (newer === undefined) return undefined;
  return new SchemaError(
    `This database's journal has format ${newer}, and this release of typeorm-computed knows ` +
      `format ${FORMAT}. Run 'npm install typeorm-computed@latest'.`,
  );
}

function refuseNewerFormat(installed: InstalledSchema): void {
  const problem = newerFormat(installed);
  if (problem) throw problem;
}
