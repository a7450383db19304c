import { FORMAT_1_JOURNAL, isFormat1 } from './format-1/format-1-journal';
import { DEFINITIONS, JOURNAL } from './journal';
import { newerFormatProblem } from './schema-check';
import { quoteText } from './sql/syntax';
import {
  type InstalledSchema,
  type SchemaSql,
  type MigrationStep,
  type TriggerSet,
  fingerprintOf,
} from './triggers';

export interface SchemaPlan {
  /** To run before TypeORM changes the tables. */
  readonly before: readonly MigrationStep[];
  readonly after: readonly MigrationStep[];
}

/** @param changes TypeORM's own statements, which run between `before` and `after`. */
export function planSchema(
  wanted: SchemaSql,
  installed: InstalledSchema,
  changes: readonly string[] = [],
): SchemaPlan {
  const problem = newerFormatProblem(installed);
  if (problem) throw problem;

  const upgrades = isFormat1(installed.tables);
  const hasJournal = upgrades || installed.tables.includes(JOURNAL);
  const hasDefinitions = installed.tables.includes(DEFINITIONS);
  const isNeeded = wanted.triggers.length > 0;
  const survives = (set: TriggerSet): boolean =>
    hasJournal && !changes.some((sql) => wanted.dropsTriggers(sql, set.table));
  const dropped = installed.triggers.filter((set) => !(has(wanted.triggers, set) && survives(set)));
  const created = wanted.triggers.filter((set) => !(has(installed.triggers, set) && survives(set)));

  const journal = { up: wanted.createJournal, down: [`DROP TABLE ${wanted.own(JOURNAL)}`] };
  const definitions = {
    up: wanted.createDefinitions,
    down: [`DROP TABLE ${wanted.own(DEFINITIONS)}`],
  };
  // Writes made while a table had no triggers went unseen, so new triggers start with a refill.
  const refill = (sets: readonly TriggerSet[], inFormat1 = false): string[] => {
    const tables = sets.map(({ table }) => table).filter((table) => table !== JOURNAL);
    if (tables.length === 0) return [];
    if (!inFormat1) return [wanted.refill(tables)];
    return [
      wanted.refill(
        tables.map((table) => wanted.format1.nameOf(table)),
        FORMAT_1_JOURNAL,
      ),
    ];
  };
  // A revert doesn't delete the fingerprint. A server that still runs the reverted code then finds
  // its own there, and can report that its definitions were replaced.
  const record =
    `INSERT INTO ${wanted.own(DEFINITIONS)} (fingerprint) ` +
    `VALUES (${quoteText(fingerprintOf(wanted.triggers))}) ON CONFLICT DO NOTHING`;
  const isChanged = created.length + dropped.length > 0 || !hasDefinitions;

  return {
    before: [
      ...when(hasJournal, { up: [], down: refill(dropped, upgrades) }),
      ...dropped.map(({ create, drop }) => ({ up: drop, down: create })),
      ...when(upgrades, wanted.format1.upgrade),
      ...when(hasJournal && !isNeeded, reversed(journal)),
      ...when(hasDefinitions && !isNeeded, reversed(definitions)),
    ],
    after: [
      ...when(isNeeded && !hasJournal, journal),
      ...when(isNeeded && !hasDefinitions, definitions),
      ...created.map(({ create, drop }) => ({ up: create, down: drop })),
      ...when(isNeeded && isChanged, { up: [record], down: [] }),
      { up: refill(created), down: [] },
    ],
  };
}

function when(applies: boolean, ...steps: MigrationStep[]): MigrationStep[] {
  return applies ? steps : [];
}

function reversed({ up, down }: MigrationStep): MigrationStep {
  return { up: down, down: up };
}

function has(sets: readonly TriggerSet[], { name, table, size }: TriggerSet): boolean {
  return sets.some((set) => set.name === name && set.table === table && set.size === size);
}
