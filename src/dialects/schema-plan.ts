import { type FieldRecord, changedTopics } from '../graph/field-records';
import { FORMAT_1_JOURNAL, isFormat1, outdatedInFormat1 } from './format-1/format-1-journal';
import { DEFINITIONS, JOURNAL } from './journal';
import { newerFormatProblem } from './schema-check';
import {
  type InstalledSchema,
  type SchemaSql,
  type MigrationStep,
  type TriggerSet,
  fingerprintOf,
  fingerprintedPart,
  isComplete,
} from './triggers';

export interface SchemaPlan {
  /** To run before TypeORM changes the tables. */
  readonly before: readonly MigrationStep[];
  readonly after: readonly MigrationStep[];
}

/** What the entities ask of the database. */
export interface Target {
  readonly sql: SchemaSql;
  readonly fields: readonly FieldRecord[];
  /** Whether an entity still has the column of a field that the database has recorded. */
  hasColumn(field: FieldRecord): boolean;
}

/**
 * @param installed What the database has before the migration.
 * @param isLost Whether TypeORM's own statements, which run between `before` and `after`, drop a set.
 */
export function planSchema(
  target: Target,
  installed: InstalledSchema,
  isLost: (set: TriggerSet) => boolean = () => false,
): SchemaPlan {
  const problem = newerFormatProblem(installed);
  if (problem) throw problem;

  const { sql: wanted } = target;
  const upgrades = isFormat1(installed.tables);
  const hasJournal = upgrades || installed.tables.includes(JOURNAL);
  const needsJournal = wanted.triggers.length > 0;
  const survives = (set: TriggerSet): boolean => hasJournal && !isLost(set);
  const dropped = installed.triggers.filter((set) => !(has(wanted.triggers, set) && survives(set)));
  const created = wanted.triggers.filter((set) => !(has(installed.triggers, set) && survives(set)));

  const replaced = [...dropped, ...created];
  const lock = replaced.length > 0 && !installed.isElsewhere ? wanted.lock(replaced) : [];
  const journal = { up: wanted.createJournal, down: [`DROP TABLE ${wanted.own(JOURNAL)}`] };
  const refill = planRefill(target, installed, dropped, created);
  return {
    before: [
      { up: lock, down: hasJournal ? refill.down : [] },
      ...dropped.map(({ create, drop }) => ({ up: drop, down: create })),
      ...when(upgrades, wanted.format1.upgrade),
      ...when(hasJournal && !needsJournal, reversed(journal)),
    ],
    after: [
      ...when(needsJournal && !hasJournal, journal),
      ...planDefinitions(target, installed, replaced.length > 0),
      ...created.map(({ create, drop }) => ({ up: create, down: drop })),
      { up: refill.up, down: lock },
    ],
  };
}

/** A revert deletes no record, so a server that still runs the reverted code finds its own there. */
function planDefinitions(
  target: Target,
  { tables, triggers, definitions }: InstalledSchema,
  isChanged: boolean,
): MigrationStep[] {
  const { sql: wanted, fields } = target;
  const record = (fingerprint: string, records: readonly FieldRecord[] | null): string =>
    `INSERT INTO ${wanted.own(DEFINITIONS)} (fingerprint, fields) VALUES (${wanted.text(fingerprint)}, ` +
    `${records ? wanted.text(JSON.stringify(records)) : 'NULL'}) ` +
    `ON CONFLICT (fingerprint) DO UPDATE SET fields = excluded.fields`;
  const table = {
    up: [...wanted.createDefinitions, ...[...definitions].map((each) => record(...each))],
    down: [`DROP TABLE ${wanted.own(DEFINITIONS)}`],
  };
  const exists = tables.includes(DEFINITIONS);
  // While the column of the last field is still there, servers that have the field may be running.
  const isNeeded =
    fields.length > 0 ||
    [...definitions.values()].some((earlier) => earlier?.some((each) => target.hasColumn(each)));
  if (!isNeeded) return when(exists, reversed(table));

  const fingerprint = fingerprintOf(wanted.triggers);
  const recorded = definitions.get(fingerprint);
  // A rule is no part of the fingerprint, but outdated servers must learn that one has come or gone.
  const hasOtherRules = !!recorded && ruledTopics(recorded) !== ruledTopics(fields);
  const records = {
    up: [
      ...(isFormat1(tables) ? [record(fingerprintOf(triggers), null)] : []),
      record(fingerprint, fields),
    ],
    down: hasOtherRules ? [record(fingerprint, recorded)] : [],
  };
  return [...when(!exists, table), ...when(isChanged || !exists || hasOtherRules, records)];
}

function ruledTopics(fields: readonly FieldRecord[]): string {
  return JSON.stringify(fields.flatMap(({ topic, hasRules }) => (hasRules ? topic : [])).sort());
}

/** The statements that ask for existing rows to be computed, after the migration and after its revert. */
function planRefill(
  { sql: wanted, fields }: Target,
  installed: InstalledSchema,
  dropped: readonly TriggerSet[],
  created: readonly TriggerSet[],
): MigrationStep {
  const upgrades = isFormat1(installed.tables);
  const earlier = installed.definitions.get(fingerprintOf(installed.triggers));
  const isSame = upgrades && outdatedInFormat1(wanted, installed).length === 0;
  // A release that mends a trigger's SQL must also mend the values that the old SQL got wrong.
  const isMended = (set: TriggerSet): boolean =>
    dropped.some((old) => fingerprintedPart(old) === fingerprintedPart(set));
  const wasUpToDate = !!earlier && installed.triggers.every(isComplete) && !created.some(isMended);
  const refill = (all: readonly TriggerSet[], changed: string[], journal?: string): string[] => {
    const sets = all.filter(({ table }) => table !== JOURNAL);
    return sets.length > 0 ? [wanted.refill({ sets, changed, wasUpToDate }, journal)] : [];
  };
  const inFormat1 = (set: TriggerSet): TriggerSet => ({
    ...set,
    table: wanted.format1.nameOf(set.table),
  });
  return {
    up: refill(created, isSame ? [] : changedTopics(earlier ?? [], fields)),
    down: upgrades
      ? refill(dropped.map(inFormat1), [], FORMAT_1_JOURNAL)
      : refill(dropped, changedTopics(fields, earlier ?? [])),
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
