import { SchemaError } from '../errors';
import { unique } from '../graph/collections';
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

/** Returns an error if writing to this database would leave stored values stale. */
export function schemaProblem(
  wanted: SchemaSql,
  installed: InstalledSchema,
): SchemaError | undefined {
  const newer = newerFormatProblem(installed);
  if (newer) return newer;

  const isOld = isFormat1(installed.tables);
  const outdated = isOld
    ? outdatedInFormat1(wanted, installed)
    : [
        ...unmatched(wanted.triggers, installed.triggers),
        ...unmatched(installed.triggers, wanted.triggers),
      ];
  const lacksJournal = wanted.triggers.length > 0 && !isOld && !installed.tables.includes(JOURNAL);
  if (outdated.length === 0 && !lacksJournal) return undefined;

  const watched = unique(outdated).filter((table) => table !== JOURNAL);
  const tables = (watched.length > 0 ? watched : [JOURNAL]).map((name) => `"${name}"`).join(', ');
  const fault =
    lacksJournal && watched.length === 0
      ? `${JOURNAL} is missing`
      : `The triggers on ${tables} are missing or outdated`;
  const remedy = isSuperseded(wanted, installed)
    ? `A migration has replaced the definitions that this process has. Deploy the code that goes ` +
      `with it. To go back to these definitions, revert it, or run 'typeorm migration:run' if it was a revert.`
    : MIGRATE;
  return new SchemaError(`${fault}, so computed fields would go stale. ${remedy}`);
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

/**
 * Whether a migration has replaced our definitions: the database has recorded both our fingerprint
 * and that of its current triggers.
 */
function isSuperseded(wanted: SchemaSql, { fingerprints, triggers }: InstalledSchema): boolean {
  const [ours, theirs] = [fingerprintOf(wanted.triggers), fingerprintOf(triggers)];
  return ours !== theirs && fingerprints.includes(ours) && fingerprints.includes(theirs);
}
