import type { DataSource } from 'typeorm';
import { memoize } from '../../graph/collections';
import { type FirstLock, firstLocksAfter } from '../../graph/first-locks';
import type { Graph } from '../../graph/model';
import { conditionSql } from '../sql/condition-sql';
import { ref } from '../sql/syntax';
import type { PostgresCodec } from './postgres-codec';
import { PostgresQueries } from './postgres-queries';
import { NOTED, TAKEN, settingSql } from './postgres-settings';
import type { Site } from './postgres-site';
import { PreparedSyntax } from './postgres-syntax';
import type { TakeSql } from './postgres-take';

/** A write that has made this many entries gets statements that are planned for its size. */
export const MOST_ENTRIES_AHEAD = 32;

/** The statements of `PostgresReadAhead`. Each is built once, for the data source's own schema. */
export class ReadAheadSql {
  private readonly syntax: PreparedSyntax;
  private takeSql: string | undefined;

  /** @param table A name in SQL, without its schema. */
  readonly locksAfter = memoize((table: string): readonly FirstLock[] => {
    const named = this.graph.tables.filter(({ metadata }) => metadata.tableName === table);
    return named.length === 1 ? firstLocksAfter(named[0], this.graph) : [];
  });

  private readonly locks = memoize((lock: FirstLock) => {
    const { table } = lock;
    const queries = new PostgresQueries(this.syntaxFor(this.keysOf(lock)));
    return memoize((waitsInTrees: boolean) =>
      table.isClimbed
        ? queries.lockLineage(table, waitsInTrees)
        : queries.findLocked(table.key, 'update', true),
    );
  });

  constructor(
    private readonly dataSource: DataSource,
    private readonly codec: PostgresCodec,
    private readonly graph: Graph,
    private readonly taking: TakeSql,
  ) {
    this.syntax = new PreparedSyntax(dataSource, codec);
  }

  /**
   * The take statement, which also leaves the entries in a setting for `lock`. It leaves none beside
   * other writers' entries: the pass may then have to let go of its locks, and wait for a worker.
   */
  take(site: Site): string {
    return (this.takeSql ??= `SELECT taken, set_config('${TAKEN}', coalesce(CASE WHEN page ->> 'hasBacklog' = 'false'
    AND page -> 'entries' -> ${MOST_ENTRIES_AHEAD - 1} IS NULL THEN page ->> 'entries' END, '[]'), true) IS NULL
FROM (SELECT taken, taken::json -> 'page' AS page FROM (${this.taking.of(site, 'own', MOST_ENTRIES_AHEAD)}) AS take (taken) OFFSET 0) AS ahead`);
  }

  lock(lock: FirstLock, waitsInTrees: boolean): string {
    return this.locks(lock)(waitsInTrees);
  }

  /** Takes the entries as JSON. */
  putBack({ journal }: Site): string {
    const mark = `SELECT '[' || relnamespace || ']' FROM pg_class WHERE oid = ${this.syntax.text(journal)}::regclass`;
    return `WITH back AS (INSERT INTO ${journal} (topic, key, delta) SELECT e ->> 0, e ->> 1, e ->> 2 FROM json_array_elements($1) AS e)
SELECT set_config('${NOTED}', ${settingSql(NOTED)} || (${mark}), true)`;
  }

  private keysOf({ topics, owners }: FirstLock): string {
    const { syntax } = this;
    const ofOwners = owners.map(({ topics: due, branch: { table, origin, admits } }) => {
      const isDue = this.syntaxFor(this.keysUnder(due)).keyIn(table.key, 'w');
      const counts = admits && conditionSql(admits.condition, (each) => ref('w', each), syntax);
      const where = counts ? `${isDue} AND ${counts}` : isDue;
      return `ARRAY(SELECT ${syntax.key(origin.hop.to, 'w')} FROM ${syntax.table(table)} AS w WHERE ${where})`;
    });
    return `(${[this.keysUnder(topics), ...ofOwners].join(' || ')})`;
  }

  private keysUnder(topics: readonly string[]): string {
    const list = topics.map((topic) => this.syntax.text(topic)).join(', ');
    return `ARRAY(SELECT e ->> 1 FROM jsonb_array_elements(current_setting('${TAKEN}')::jsonb) AS e WHERE e ->> 0 IN (${list}))`;
  }

  private syntaxFor(keys: string): PreparedSyntax {
    return new PreparedSyntax(this.dataSource, this.codec, keys);
  }
}
