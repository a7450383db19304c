import type { Table } from '../../graph/model';
import { REFILL_TOPIC } from '../../graph/trigger-specs';
import { NAME_PREFIX } from '../journal';
import type { PostgresClient } from './postgres-client';
import { denialAt, explainDenialAt } from './postgres-grants';
import type { Site } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { EVENTS, createTriggerSql } from './postgres-triggers';
import { WRITERS } from './postgres-writers';

interface Uncovered {
  readonly table: string;
  /** As SQL names it. */
  readonly partition: string;
  readonly mayAlter: boolean;
  readonly set: string;
  readonly function: string;
}

/**
 * Attaching or detaching a partition fires no trigger, and a statement that names a partition fires
 * none of its parent's. The same goes for the children of a table under INHERITS.
 */
export class PostgresPartitions {
  /** A WITH clause whose `member` lists the partitions at any depth. Attaching one again changes its `key`. */
  private readonly members: string;
  private readonly names: readonly string[];

  constructor(
    private readonly client: PostgresClient,
    syntax: PostgresSyntax,
    tables: readonly Table[],
  ) {
    this.names = tables.map(({ name }) => name);
    this.members = `RECURSIVE watched AS (SELECT * FROM unnest(${syntax.oids(tables)}, $1::text[]) AS given (root, topic)),
member AS (
  SELECT root, topic, inhrelid AS id, inhrelid || ' ' || i.xmin AS key FROM watched JOIN pg_inherits i ON inhparent = root
  UNION SELECT root, topic, inhrelid, inhrelid || ' ' || i.xmin FROM member JOIN pg_inherits i ON inhparent = id)`;
  }

  /** Whether the partitions differ from those on record in the journal. */
  async haveChanged({ journal }: Site): Promise<boolean> {
    const { differ } = await this.client.preparedJson<{ differ: boolean }>(
      `WITH ${this.members}, ${differences(journal)} SELECT EXISTS (SELECT FROM changed) AS differ`,
      this.names,
    );
    return differ;
  }

  /**
   * Compares the partitions with those on record, and asks for a refill where rows came or went. A
   * transaction that can't change the record leaves the difference for the next one that can.
   */
  async noteChanges(site: Site, isOwnChange: boolean): Promise<void> {
    const { journal, isLimited, isReadOnly } = site;
    if (isReadOnly) return;
    if (isLimited) {
      if (isOwnChange && (await this.ownsAParent())) throw denialAt(site);
      return;
    }
    await this.client.prepared(
      `WITH ${this.members}, ${differences(journal)},
      forgotten AS (DELETE FROM ${journal} WHERE ctid = ANY(ARRAY(SELECT ctid FROM ${journal}
        WHERE ctid = ANY(ARRAY(SELECT place FROM gone)) FOR UPDATE SKIP LOCKED))),
      recorded AS (INSERT INTO ${journal} (writer, topic, key) SELECT ${WRITERS.partition}, topic, key FROM added)
      INSERT INTO ${journal} (writer, topic, key)
      SELECT ${writerSql(isOwnChange)}, '${REFILL_TOPIC}', topic FROM changed`,
      this.names,
    );
  }

  /** Gives each partition its table's triggers, and takes them from those that were detached. */
  async cover({ journal }: Site, isOwnChange: boolean): Promise<void> {
    const { client } = this;
    for (const { table, partition, mayAlter, set, function: called } of await this.uncovered()) {
      if (!mayAlter) continue;
      for (const event of EVENTS) {
        await client.all(createTriggerSql(set, event, partition, `${called}('partition')`));
      }
      await client.all(
        `INSERT INTO ${journal} (writer, topic, key) SELECT ${writerSql(isOwnChange)}, '${REFILL_TOPIC}', $1 WHERE pg_relation_size($2::regclass) > 0`,
        table,
        partition,
      );
    }
    const strays = await client.all<[string]>(
      `WITH ${this.members} SELECT DISTINCT format('DROP TRIGGER %I ON %s', t.tgname, t.tgrelid::regclass)
      FROM watched JOIN pg_trigger own ON own.tgrelid = root AND starts_with(own.tgname, '${NAME_PREFIX}')
        JOIN pg_trigger t ON t.tgfoid = own.tgfoid AND t.tgnargs > 0 JOIN pg_class c ON c.oid = t.tgrelid
      WHERE t.tgrelid NOT IN (SELECT id FROM member) AND pg_has_role(c.relowner, 'USAGE')`,
      this.names,
    );
    for (const [sql] of strays) await client.all(sql);
  }

  async blindSpots(site: Site): Promise<string[]> {
    const { journal, hasPartitions } = site;
    const { changed, parents } = await this.client
      .json<{ changed: string[]; parents: string[][] }>(
        `WITH ${this.members}, ${differences(journal)} SELECT ARRAY(SELECT topic FROM changed) AS changed,
        ARRAY(SELECT json_build_array(topic, inhparent::regclass) FROM watched JOIN pg_inherits ON inhrelid = root) AS parents`,
        this.names,
      )
      .catch(explainDenialAt(site));
    return [
      ...changed.map(
        (table) =>
          `"${table}" has gained or lost a partition, which the next write or flush will follow.`,
      ),
      ...(hasPartitions ? await this.uncovered() : []).map(
        ({ table, partition }) =>
          `The partition ${partition} of "${table}" has no triggers, so a write that names it goes ` +
          `unseen. Run 'typeorm-computed rebuild' as its owner, with no migration due.`,
      ),
      ...parents.map(
        ([table, parent]) =>
          `"${table}" is a partition of ${parent}, and a write that names ${parent} goes unseen. Map the entity to ${parent}.`,
      ),
    ];
  }

  /** Only such a role can have attached or detached a partition. */
  private async ownsAParent(): Promise<boolean> {
    const parents = await this.client.all(
      `WITH ${this.members} SELECT FROM watched JOIN pg_class c ON c.oid = root
      WHERE (relkind = 'p' OR relhassubclass) AND pg_has_role(relowner, 'USAGE')`,
      this.names,
    );
    return parents.length > 0;
  }

  private async uncovered(): Promise<Uncovered[]> {
    const { found } = await this.client.json<{ found: Uncovered[] }>(
      `WITH ${this.members} SELECT ARRAY(SELECT to_json(found) FROM (
        SELECT DISTINCT topic AS table, id::regclass AS partition, p.proname AS set, p.oid::regproc AS function,
          c.relkind <> 'f' AND pg_has_role(c.relowner, 'USAGE') AS "mayAlter"
        FROM member JOIN pg_class c ON c.oid = id JOIN pg_trigger t ON t.tgrelid = root AND starts_with(t.tgname, '${NAME_PREFIX}')
          JOIN pg_proc p ON p.oid = t.tgfoid
        WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = id AND tgfoid = p.oid) ORDER BY 1, 2) AS found) AS found`,
      this.names,
    );
    return found;
  }
}

function writerSql(isOwnChange: boolean): string {
  return isOwnChange ? 'txid_current()' : String(WRITERS.anyone);
}

/** `changed` has the tables that lost a partition, or gained one that isn't empty. */
function differences(journal: string): string {
  return `known AS (SELECT ctid AS place, topic, key FROM ${journal} WHERE writer = ${WRITERS.partition}),
gone AS (SELECT * FROM known WHERE (topic, key) NOT IN (SELECT topic, key FROM member)),
added AS (SELECT * FROM member JOIN pg_class c ON c.oid = id WHERE (topic, key) NOT IN (SELECT topic, key FROM known)),
changed AS (SELECT topic FROM gone UNION SELECT topic FROM added WHERE relkind = 'f' OR pg_relation_size(id) > 0)`;
}
