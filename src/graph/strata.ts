import { DefinitionError } from '../errors';
import { type Field, type Source, type Stratum, isBranch, sourcesUnder } from './model';

/**
 * The sources that read a field's column, except those that only read rows of classes without it.
 */
function readersOf(field: Field): Source[] {
  return field.column.readers.filter(
    (source) => isBranch(source) || shareRows(field.kinds, source.field.kinds),
  );
}

function shareRows(a: Field['kinds'], b: Field['kinds']): boolean {
  return !a || !b || a.some((kind) => b.includes(kind));
}

/** Groups the fields that depend on each other, and puts each group before those that read it. */
export function stratify(fields: readonly Field[]): Stratum[] {
  const dependents = (field: Field): Field[] =>
    [...readersOf(field), ...field.column.joiners].map((source) => source.field);
  const reach = new Map(fields.map((field) => [field, reachable(field, dependents)]));
  const reaches = (from: Field, to: Field): boolean => reach.get(from)!.has(to);
  // If A feeds B, then A reaches B and everything that B reaches. So sorting by how many fields
  // each one reaches, itself included, puts inputs first.
  const influence = (field: Field): number =>
    reach.get(field)!.size + (reaches(field, field) ? 0 : 1);

  const unplaced = new Set(fields.toSorted((a, b) => influence(b) - influence(a)));
  const strata: Stratum[] = [];
  for (const field of unplaced) {
    const group = [...unplaced].filter(
      (other) => other === field || (reaches(field, other) && reaches(other, field)),
    );
    group.forEach((member) => unplaced.delete(member));
    strata.push({ fields: group, recursive: reaches(field, field) });
  }
  return strata;
}

export function refuseLoopsWithinRows(fields: readonly Field[]): void {
  const inRow = (field: Field): Field[] =>
    readersOf(field).flatMap((source) => (isBranch(source) ? [] : source.field));
  for (const field of fields) {
    const reachedFrom = reachable(field, inRow);
    if (!reachedFrom.has(field)) continue;
    const loop = [field];
    do loop.push(reachedFrom.get(loop.at(-1)!)!);
    while (loop.at(-1) !== field);
    throw new DefinitionError(
      `${field.label} depends on itself within one row: ` +
        `${loop.map(({ label }) => label).join(' → ')}. Take one of these out of its dependsOn.`,
    );
  }
}

/**
 * Refuses a computed join column that depends on what is read through its own relation. A pass
 * orders a stratum's rows by following joins, so the joins must not change while it computes them.
 */
export function refuseLoopsThroughJoins({ fields }: Stratum): void {
  for (const { field, origin } of fields.flatMap(({ root }) => sourcesUnder(root))) {
    const columns = origin ? [...origin.hop.from.columns, ...origin.hop.to.columns] : [];
    const joinField = fields.find(({ column }) => columns.includes(column));
    if (!joinField) continue;
    throw new DefinitionError(
      `${joinField.label} is a join column, and depends on what ${field.label} reads through that ` +
        `very relation. Compute ${joinField.label} from inputs that don't use the relation.`,
    );
  }
}

/** A running total is computed a group at a time, so it can't take its turn among single rows. */
export function refuseRunningInLoops({ fields, recursive }: Stratum): void {
  const running = recursive && fields.find(({ kind }) => kind === 'running');
  if (!running) return;
  const others = fields.filter((field) => field !== running).map(({ label }) => label);
  throw new DefinitionError(
    `${running.label} is a running total that depends on itself, through ${others.join(', ')}. ` +
      `Give it inputs that don't read it.`,
  );
}

/** Every field reachable in one step or more, with the field that it was reached from. */
function reachable(start: Field, next: (field: Field) => Field[]): Map<Field, Field> {
  const found = new Map(next(start).map((field) => [field, start]));
  for (const field of found.keys()) {
    for (const other of next(field)) if (!found.has(other)) found.set(other, field);
  }
  return found;
}
