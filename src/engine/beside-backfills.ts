import type { Backfill } from '../dialects/backfills';
import { SchemaError } from '../errors';
import { fieldsReading, storedInputsOf } from '../graph/dependencies';
import type { Field, Graph } from '../graph/model';
import type { Agenda } from './agenda';
import type { PassOptions } from './pass';

/**
 * How a write's pass must treat the fields that are being backfilled. Throws if the write leads to a
 * rule on a value whose inputs are unfilled, since the rule would be checked against a wrong value.
 *
 * @param ruled The fields whose rules are checked at the commit.
 */
export function besideBackfills(
  graph: Graph,
  backfills: readonly Backfill[],
  ruled: ReadonlySet<Field>,
  agenda: Agenda,
): Pick<PassOptions, 'takesNoDeltas' | 'excused'> {
  if (backfills.length === 0) return {};
  const isUnfilledByTopic = new Map(backfills);
  const due = graph.fields.filter(({ root }) => isUnfilledByTopic.has(root.topic));
  const unfilled = new Set(due.filter(({ root }) => isUnfilledByTopic.get(root.topic)));

  for (const field of ruled) {
    const inputs = storedInputsOf(graph, field);
    const missing = inputs.find((input) => unfilled.has(input));
    if (!missing || ![field, ...inputs].some((each) => agenda.has(each))) continue;
    throw new SchemaError(
      `This write may change ${field.label}, whose rules can't be checked until ${missing.label} has been ` +
        `filled for all rows. Run 'typeorm-computed flush', and write again.`,
    );
  }
  // While its inputs are unfilled too, a total from all its rows would cost more, and be no nearer the truth.
  const hasFilledInputs = (field: Field): boolean =>
    !storedInputsOf(graph, field).some((input) => unfilled.has(input));
  return {
    takesNoDeltas: new Set([...unfilled].filter(hasFilledInputs)),
    excused: excusedBy(graph, due, ruled),
  };
}

/**
 * The fields whose failure isn't the writer's fault while these are due in other rows. For example, a
 * getter may throw on an amount that is still null. There is no excuse for what a rule depends on.
 */
export function excusedBy(
  graph: Graph,
  due: readonly Field[],
  ruled: ReadonlySet<Field>,
): Set<Field> {
  const excused = fieldsReading(due);
  for (const field of ruled)
    for (const each of [field, ...storedInputsOf(graph, field)]) excused.delete(each);
  return excused;
}
