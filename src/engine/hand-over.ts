import type { Journal, Page } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { SchemaError } from '../errors';
import { entryOf, memoize } from '../graph/collections';
import { type FieldRecord, fieldFingerprint } from '../graph/field-records';
import { type Field, type Graph, topicsOf } from '../graph/model';
import { REFILL_TOPIC } from '../graph/trigger-specs';

type Successor = readonly FieldRecord[];

/** How the definitions that have replaced ours differ from them. */
interface Difference {
  /** Our fields that they compute in the same way, from inputs that haven't changed either. */
  readonly unchanged: ReadonlySet<Field>;
  /** Their fields that we lack, or would compute in another way. */
  readonly foreign: Successor;
  /** The topics that make one of those due. */
  readonly foreignTopics: ReadonlySet<string>;
}

const differencesByGraph = new WeakMap<Graph, (successor: Successor) => Difference>();

function differenceOf(graph: Graph, successor: Successor): Difference {
  if (!differencesByGraph.has(graph)) {
    const ours = new Map(graph.fields.map((field) => [fieldFingerprint(graph, field), field]));
    const compare = (theirs: Successor): Difference => {
      const foreign = theirs.filter(({ fingerprint }) => !ours.has(fingerprint));
      return {
        unchanged: new Set(theirs.flatMap(({ fingerprint }) => ours.get(fingerprint) ?? [])),
        foreign,
        foreignTopics: new Set(foreign.flatMap(({ dueOn }) => dueOn)),
      };
    };
    differencesByGraph.set(graph, memoize(compare));
  }
  return differencesByGraph.get(graph)!(successor);
}

/** The fields that a process may still compute after a migration has replaced its definitions. */
export function unchangedFields(graph: Graph, successor: Successor): ReadonlySet<Field> {
  return differenceOf(graph, successor).unchanged;
}

/**
 * Collects the entries that an outdated process must leave to one with the new entities. Say that a
 * migration has added `Invoice.dearest`. An old server's new line is then due for `Invoice.total`,
 * which it computes, and for `dearest`, whose entry it puts back.
 */
export class HandOver {
  private readonly keysByTopic = new Map<string, Set<Key>>();

  /** @param ruled Our own fields that have rules. */
  constructor(
    private readonly graph: Graph,
    private readonly ruled: ReadonlySet<Field>,
  ) {}

  /** Throws if an entry leads to a rule, which nobody could check before the commit. */
  notePage({ entries, successor }: Page): void {
    if (!successor) return;
    const { foreign, foreignTopics } = differenceOf(this.graph, successor);
    for (const [topic, key] of entries) {
      if (topic === REFILL_TOPIC || foreignTopics.has(topic))
        entryOf(this.keysByTopic, topic, Set<Key>).add(key);
    }
    this.refuseUncheckedRules(foreign);
  }

  async putBack(journal: Journal): Promise<void> {
    for (const [topic, keys] of this.keysByTopic) await journal.add(topic, [...keys]);
    if (this.keysByTopic.size > 0) await journal.wakeWatchers?.();
  }

  private refuseUncheckedRules(foreign: Successor): void {
    const due = foreign.filter(({ dueOn }) =>
      [REFILL_TOPIC, ...dueOn].some((topic) => this.keysByTopic.has(topic)),
    );
    const ourRules = topicsOf(this.ruled);
    const unchecked = foreign.find(
      ({ topic, inputs, hasRules }) =>
        (hasRules || ourRules.includes(topic)) &&
        due.some((each) => each.topic === topic || inputs.includes(each.topic)),
    );
    if (!unchecked) return;
    throw new SchemaError(
      `This write may change "${unchecked.table}"."${unchecked.column}", whose rules this process can't check, ` +
        `because a migration has changed how it is computed. Make the write on a server that has the new entities.`,
    );
  }
}
