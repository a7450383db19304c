import { type Table, sourcesUnder } from '../../graph/model';
import { newRowTopic } from '../../graph/trigger-specs';
import {
  type Backlog,
  type Claim,
  type Entry,
  JOURNAL,
  type Journal,
  NAME_PREFIX,
  type Page,
  type SetAsideEntry,
} from '../journal';
import type { Key } from '../store';
import type { InstalledSchema, SchemaSql, TriggerSet } from '../triggers';

export const FORMAT_1_JOURNAL = `${NAME_PREFIX}v1_journal`;

export const UPGRADE_ADVICE =
  `this database has the journal of format 1, with which every total is computed from all its ` +
  `rows. Run 'typeorm migration:generate' and 'typeorm migration:run' to upgrade it.`;

/** @param tables The names of the library's tables in a database. */
export function isFormat1(tables: readonly string[]): boolean {
  return tables.includes(FORMAT_1_JOURNAL) && !tables.includes(JOURNAL);
}

/** The tables whose triggers aren't the ones that format 1 has for these entities. */
export function outdatedInFormat1({ format1 }: SchemaSql, installed: InstalledSchema): string[] {
  type Sets = readonly Pick<TriggerSet, 'name' | 'table' | 'size'>[];
  const unmatched = (sets: Sets, others: Sets): Sets =>
    sets.filter(({ name, size }) => !others.some((set) => set.name === name && set.size === size));
  const wanted = format1.triggers();
  return [...unmatched(wanted, installed.triggers), ...unmatched(installed.triggers, wanted)].map(
    ({ table }) => table,
  );
}

/**
 * Lists the topics that format 1 names differently, as pairs of the current name and the old one.
 * Format 1 puts the data source's schema in front of a table's name.
 */
export function renamedTopics(tables: readonly Table[]): [string, string][] {
  return tables.flatMap((table) => {
    const { name, metadata, fields } = table;
    if (name === metadata.tablePath) return [];
    const topics = fields.flatMap(({ root }) => sourcesUnder(root)).map(({ topic }) => topic);
    return [
      [newRowTopic(table), `new ${metadata.tablePath}`],
      ...topics.map((topic): [string, string] => [
        topic,
        metadata.tablePath + topic.slice(name.length),
      ]),
    ];
  });
}

/**
 * Works with a journal of format 1. Its triggers count a row twice if one statement updates it
 * twice, and read '1,234.50' as 1, so their deltas are dropped and every value is computed afresh.
 */
export class Format1Journal implements Journal {
  /** Format 1 records no definitions, so no process can know that its own were replaced. */
  readonly isOutdated = false;
  private readonly oldTopics: Map<string, string>;
  private readonly newTopics: Map<string, string>;

  constructor(
    private readonly journal: Journal,
    tables: readonly Table[],
  ) {
    this.oldTopics = new Map(renamedTopics(tables));
    this.newTopics = new Map([...this.oldTopics].map(([now, then]) => [then, now]));
  }

  get echoes(): boolean {
    return this.journal.echoes;
  }

  async take(claim: Claim, limit: number, topics?: readonly string[]): Promise<Page> {
    const oldTopics = topics?.map((topic) => this.toOld(topic));
    const page = await this.journal.take(claim, limit, oldTopics);
    const entries = page.entries.map(([topic, key]): Entry => [this.toNew(topic), key, null]);
    return { ...page, entries };
  }

  mayHavePending(): Promise<boolean> {
    return Promise.resolve(true);
  }

  add(topic: string, keys: readonly Key[]): Promise<void> {
    return this.journal.add(this.toOld(topic), keys);
  }

  disown(): Promise<void> {
    return this.journal.disown();
  }

  setAside(entries: readonly SetAsideEntry[]): Promise<void> {
    return this.journal.setAside(
      entries.map((each) => ({ ...each, topic: this.toOld(each.topic) })),
    );
  }

  reclaim(topic: string, keys: readonly Key[]): Promise<Key[]> {
    return this.journal.reclaim(this.toOld(topic), keys);
  }

  async listSetAside(limit?: number): Promise<SetAsideEntry[]> {
    const entries = await this.journal.listSetAside(limit);
    return entries.map((each) => ({ ...each, topic: this.toNew(each.topic) }));
  }

  backlog(): Promise<Backlog> {
    return this.journal.backlog();
  }

  private toOld(topic: string): string {
    return this.oldTopics.get(topic) ?? topic;
  }

  private toNew(topic: string): string {
    return this.newTopics.get(topic) ?? topic;
  }
}
