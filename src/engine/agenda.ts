import type { Entry } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { entryOf } from '../graph/collections';
import { typedInputsIn } from '../graph/typed-inputs';
import {
  type Branch,
  type Column,
  type Field,
  type Graph,
  type Source,
  type Table,
  isBranch,
  sourcesUnder,
} from '../graph/model';
import { REFILL_TOPIC, checkTopic, newRowTopic } from '../graph/trigger-specs';

/** Compute the value from all its inputs. */
export const AFRESH = null;

/** The work that is due for one value: a delta to add, in the operand's units, or `AFRESH`. */
export type Task = bigint | typeof AFRESH;

export function combine(a: Task | undefined, b: Task): Task {
  if (a === undefined) return b;
  return a === AFRESH || b === AFRESH ? AFRESH : a + b;
}

const topicsByGraph = new WeakMap<Graph, Map<string, Source[]>>();

/** Returns the sources that a journal topic is about. A removed field's topic has none. */
export function sourcesOfTopic(graph: Graph, topic: string): readonly Source[] {
  let topics = topicsByGraph.get(graph);
  if (!topics) {
    const sources = graph.fields.flatMap(({ root }) => sourcesUnder(root));
    topics = new Map(sources.map((source) => [source.topic, [source]]));
    for (const table of graph.tables) {
      entryOf(topics, newRowTopic(table), Array<Source>).push(
        ...table.fields.map(({ root }) => root),
      );
    }
    topicsByGraph.set(graph, topics);
  }
  return topics.get(topic) ?? [];
}

/**
 * Returns the sources on the table that a refill entry names. Several `Table`s can match, if
 * entities map it with different primary keys. Format 1 puts the schema in front of the name.
 */
export function sourcesIn({ tables }: Graph, table: string): Source[] {
  return tables
    .filter(
      ({ name, entities }) =>
        name === table || entities.some(({ tablePath }) => tablePath === table),
    )
    .flatMap(({ sources }) => sources);
}

interface Input {
  readonly table: Table;
  readonly column: Column;
}

const checksByGraph = new WeakMap<Graph, Map<string, Input>>();

function inputOfTopic(graph: Graph, topic: string): Input | undefined {
  let checks = checksByGraph.get(graph);
  if (!checks) {
    const inputs = graph.tables.flatMap((table) =>
      typedInputsIn(table).map((column) => ({ table, column })),
    );
    checks = new Map(inputs.map((input) => [checkTopic(input.table, input.column), input]));
    checksByGraph.set(graph, checks);
  }
  return checks.get(topic);
}

/** The work that a pass still has to do. It holds keys instead of rows, so it stays small. */
export class Agenda {
  private readonly tasks = new Map<Field, Map<Key, Task>>();
  /**
   * Changes whose key isn't the owner's primary key, so a query has to find the owners. For
   * example, a product's price changed, and the lines that point at that product are due.
   */
  private readonly ownerLookups = new Map<Branch, Set<Key>>();
  private readonly refills = new Set<Field>();
  /** The rows in which an input was given an unusual spelling, and so may be malformed. */
  readonly checks = new Map<Input, Set<Key>>();
  /** If set, work for any other field is ignored, because someone else will do it. */
  scope: ReadonlySet<Field> | undefined;

  get isEmpty(): boolean {
    return this.tasks.size === 0 && this.ownerLookups.size === 0 && this.refills.size === 0;
  }

  has(field: Field): boolean {
    if (this.tasks.has(field) || this.refills.has(field)) return true;
    for (const branch of this.ownerLookups.keys()) if (branch.field === field) return true;
    return false;
  }

  /** Notes that the rows at `key` of a source have changed. */
  note(source: Source, key: Key, task: Task = AFRESH): void {
    const { field, origin } = source;
    if (this.scope?.has(field) === false) return;
    if (
      isBranch(source) &&
      (origin!.source !== field.root || origin!.hop.from !== field.table.key)
    ) {
      entryOf(this.ownerLookups, source, Set<Key>).add(key);
    } else {
      const tasks = entryOf(this.tasks, field, Map<Key, Task>);
      tasks.set(key, combine(tasks.get(key), task));
    }
  }

  /**
   * @param trustDeltas Whether to add deltas instead of computing afresh. Only the transaction that
   * made a delta can be sure that the stored total doesn't include it yet.
   * @returns Whether every entry is about a field of the graph.
   */
  noteEntries(graph: Graph, entries: readonly Entry[], trustDeltas: boolean): boolean {
    let understood = true;
    for (const [topic, key, delta] of entries) {
      const isRefill = topic === REFILL_TOPIC;
      const sources = isRefill ? sourcesIn(graph, key) : sourcesOfTopic(graph, topic);
      const task = trustDeltas && delta !== null && delta !== 'NaN' ? BigInt(delta) : AFRESH;
      for (const source of sources) {
        if (isRefill) this.noteRefill(source.field);
        else this.note(source, key, task);
      }
      if (sources.length > 0) continue;
      const input = inputOfTopic(graph, topic);
      if (input) entryOf(this.checks, input, Set<Key>).add(key);
      else understood = false;
    }
    return understood;
  }

  /** Notes that the field is due for every row. */
  noteRefill(field: Field): void {
    if (this.scope?.has(field) !== false) this.refills.add(field);
  }

  /** Returns whether the field is due for every row, and takes that off the agenda. */
  takeRefill(field: Field): boolean {
    return this.refills.delete(field);
  }

  takeOwnerLookups(field: Field): [Branch, Set<Key>][] {
    if (this.ownerLookups.size === 0) return [];
    const ownerLookups = [...this.ownerLookups].filter(([branch]) => branch.field === field);
    for (const [branch] of ownerLookups) this.ownerLookups.delete(branch);
    return ownerLookups;
  }

  takeTasks(field: Field): Map<Key, Task> {
    const tasks = this.tasks.get(field) ?? new Map<Key, Task>();
    this.tasks.delete(field);
    return tasks;
  }

  clone(): Agenda {
    const copy = new Agenda();
    copy.scope = this.scope;
    for (const [field, tasks] of this.tasks) copy.tasks.set(field, new Map(tasks));
    for (const [branch, keys] of this.ownerLookups) copy.ownerLookups.set(branch, new Set(keys));
    for (const field of this.refills) copy.refills.add(field);
    return copy;
  }
}
