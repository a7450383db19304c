import { SchemaError } from '../errors';
import { unique } from '../graph/collections';
import type { FieldRecord } from '../graph/field-records';
import { isFormat1, outdatedInFormat1 } from './format-1/format-1-journal';
import { FORMAT, JOURNAL } from './journal';
import {
  type InstalledSchema,
  type SchemaSql,
  type TriggerSet,
  fingerprintOf,
  fingerprintedPart,
  formatOf,
  isComplete,
} from './triggers';

const MIGRATE = `Run 'typeorm migration:run'. If no migration is pending, run 'typeorm migration:generate' first.`;

const REPLACED =
  `A migration has replaced the definitions that this process has, so its stored fields are outdated. Deploy ` +
  `the code that goes with the database. To go back to these definitions, revert the migration, or run ` +
  `'typeorm migration:run' if it was a revert.`;

/** Returns an error unless the database's triggers are those of the entities. */
export function schemaProblem(
  wanted: SchemaSql,
  installed: InstalledSchema,
): SchemaError | undefined {
  const newer = newerFormatProblem(installed);
  if (newer) return newer;
  if (installed.flaw) return new SchemaError(installed.flaw);

  const isOld = isFormat1(installed.tables);
  const outdated = isOld
    ? outdatedInFormat1(wanted, installed)
    : [
        ...unmatched(wanted.triggers, installed.triggers),
        ...unmatched(installed.triggers, wanted.triggers),
      ];
  const lacksJournal = wanted.triggers.length > 0 && !isOld && !installed.tables.includes(JOURNAL);
  if (outdated.length === 0 && !lacksJournal) return undefined;

  if (successorOf(wanted, installed)) return new SchemaError(REPLACED);

  const watched = unique(outdated).filter((table) => table !== JOURNAL);
  const tables = (watched.length > 0 ? watched : [JOURNAL]).map((name) => `"${name}"`).join(', ');
  const fault =
    lacksJournal && watched.length === 0
      ? `${JOURNAL} is missing`
      : `The triggers on ${tables} are missing or outdated`;
  return new SchemaError(`${fault}, so computed fields would go stale. ${MIGRATE}`);
}

/**
 * The definitions with which a migration has replaced ours, if one has. The database has then recorded
 * both, and its triggers are in good order. Code whose migration is still to run finds no record of its own.
 */
export function successorOf(
  wanted: SchemaSql,
  installed: InstalledSchema,
): readonly FieldRecord[] | undefined {
  const { definitions, triggers, tables } = installed;
  const [ours, theirs] = [fingerprintOf(wanted.triggers), fingerprintOf(triggers)];
  const isInOrder = triggers.every(isComplete) && tables.includes(JOURNAL) === triggers.length > 0;
  if (ours === theirs || !isInOrder || installed.flaw || newerFormatProblem(installed))
    return undefined;
  const wasUpgraded = [...definitions.values()].includes(null);
  const hadOurs =
    definitions.has(ours) ||
    (wasUpgraded && definitions.has(fingerprintOf(wanted.format1.triggers())));
  return (hadOurs && definitions.get(theirs)) || undefined;
}

export function newerFormatProblem({ tables, triggers }: InstalledSchema): SchemaError | undefined {
  const formats = [...tables, ...triggers.map(({ name }) => name)].map(formatOf);
  const newer = formats.find((format) => format > FORMAT);
  if (newer === undefined) return undefined;
  return new SchemaError(
    `This database's journal has format ${newer}, and this release of typeorm-computed knows ` +
      `format ${FORMAT}. Run 'npm install typeorm-computed@latest'.`,
  );
}

/**
 * Lists the tables of those `sets` that have no complete set with the same fingerprint in `others`.
 */
function unmatched(sets: readonly TriggerSet[], others: readonly TriggerSet[]): string[] {
  const isMatched = (set: TriggerSet): boolean =>
    others.some(
      (other) =>
        other.table === set.table &&
        fingerprintedPart(other) === fingerprintedPart(set) &&
        isComplete(other),
    );
  return sets.filter((set) => !isMatched(set)).map(({ table }) => table);
}
