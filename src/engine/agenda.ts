import type { Entry } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { isTerms, joinFilterTerms, parseTerms } from '../dialects/terms';
import { entryOf } from '../graph/collections';
import { hasLinkTerms, termOf } from '../graph/steps';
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
import { DueRows } from './due-rows';
import { AFRESH, type Task, combine, isTermList } from './task';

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
  private readonly tasks = new Map<Field, DueRows>();
  /**
   * Changes whose key isn't the owner's primary key, so a query has to find the owners. For
   * example, a product's price changed, and the lines that point at that product are due.
   */
  private readonly ownerLookups = new Map<Branch, Map<Key, Task>>();
  private readonly refills = new Set<Field>();
  /**
   * For each running total that is still to be computed, the rows that this transaction has inserted. They
   * have no position to leave. A row that has changed its key or class is among them, and its trigger names the position.
   */
  private newRows = new Map<Field, Set<Key>>();
  /** The rows in which an input was given an unusual spelling, and so may be malformed. */
  readonly checks = new Map<Input, Set<Key>>();
  /** If set, work for any other field is ignored, because someone else will do it. */
  scope: ReadonlySet<Field> | undefined;

  get isEmpty(): boolean {
    return this.tasks.size === 0 && this.ownerLookups.size === 0 && this.refills.size === 0;
  }

  /** How many values are known to be due. Lookups and refills aren't counted. */
  get size(): number {
    return [...this.tasks.values()].reduce((sum, { size }) => sum + size, 0);
  }

  has(field: Field): boolean {
    if (this.tasks.has(field) || this.refills.has(field)) return true;
    for (const branch of this.ownerLookups.keys()) if (branch.field === field) return true;
    return false;
  }

  /** Notes that the rows at `key` of a source have changed. */
  note(source: Source, key: Key, task: Task = AFRESH): void {
    const { field, origin } = source;
    if (!this.covers(field)) return;
    const namesOwner =
      !origin ||
      (origin.source === field.root &&
        origin.hop.from === field.table.key &&
        // The values behind such terms must be looked up too.
        !(isTermList(task) && hasLinkTerms(source)));
    if (namesOwner) return entryOf(this.tasks, field, DueRows).add(key, task);
    const lookups = entryOf(this.ownerLookups, source as Branch, Map<Key, Task>);
    lookups.set(key, combine(lookups.get(key), task));
  }

  covers(field: Field): boolean {
    return this.scope?.has(field) ?? true;
  }

  isNew(field: Field, key: Key): boolean {
    return this.newRows.get(field)?.has(key) ?? false;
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
      for (const source of sources) {
        const { field, table } = source;
        if (isRefill) this.noteRefill(field);
        else this.note(source, key, trustDeltas ? taskOf(source, delta) : AFRESH);
        if (trustDeltas && field.kind === 'running' && topic === newRowTopic(table))
          entryOf(this.newRows, field, Set<Key>).add(key);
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
    if (this.covers(field)) this.refills.add(field);
  }

  hasRefill(field: Field): boolean {
    return this.refills.has(field);
  }

  /** Returns whether the field is due for every row, and takes that off the agenda. */
  takeRefill(field: Field): boolean {
    return this.refills.delete(field);
  }

  /** Takes the changes to one branch's rows whose owners are still to be found. */
  takeLookups(branch: Branch): Map<Key, Task> {
    const lookups = this.ownerLookups.get(branch) ?? new Map<Key, Task>();
    this.ownerLookups.delete(branch);
    return lookups;
  }

  takeOwnerLookups(field: Field): Map<Branch, Map<Key, Task>> {
    const branches = [...this.ownerLookups.keys()].filter((branch) => branch.field === field);
    return new Map(branches.map((branch) => [branch, this.takeLookups(branch)]));
  }

  takeTasks(field: Field): DueRows {
    const tasks = this.tasks.get(field) ?? new DueRows();
    this.tasks.delete(field);
    this.newRows.delete(field);
    return tasks;
  }

  clone(): Agenda {
    const copy = new Agenda();
    copy.scope = this.scope;
    copy.newRows = new Map(this.newRows);
    for (const [field, tasks] of this.tasks) copy.tasks.set(field, tasks.clone());
    for (const [branch, keys] of this.ownerLookups) copy.ownerLookups.set(branch, new Map(keys));
    for (const field of this.refills) copy.refills.add(field);
    return copy;
  }
}

function taskOf(source: Source, delta: Entry[2]): Task {
  if (delta === null || delta === 'NaN') return AFRESH;
  if (!isTerms(delta)) return BigInt(delta);
  if (!isBranch(source) || !termOf(source)) return AFRESH;
  const [{ field }, terms] = [source, parseTerms(delta)];
  const filter = field.kind === 'rollup' && field.splitFilter;
  return combine([], filter ? joinFilterTerms(terms, filter.far.length) : terms);
}
