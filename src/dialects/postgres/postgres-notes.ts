import { type Field, readsClock, topicsOf } from '../../graph/model';
import { type Backlog, type Claim, JOURNAL } from '../journal';
import type { Notes } from '../notes';
import type { Key } from '../store';
import type { MigrationStep } from '../triggers';
import type { PostgresClient } from './postgres-client';
import { explainDenialAt } from './postgres-grants';
import type { Site } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { IS_NOTE, WRITERS } from './postgres-writers';

export function notesSchema(syntax: PostgresSyntax): MigrationStep {
  const journal = syntax.own(JOURNAL);
  const [notes, due] = [`${JOURNAL}_notes`, `${JOURNAL}_due`];
  return {
    up: [
      `CREATE INDEX ${notes} ON ${journal} (writer, topic, key) WHERE ${IS_NOTE}`,
      `CREATE INDEX ${due} ON ${journal} (writer, noted_at) WHERE writer = ${WRITERS.due}`,
    ],
    down: [
      `DELETE FROM ${journal} WHERE ${IS_NOTE}`,
      `DROP INDEX ${syntax.own(notes)}, ${syntax.own(due)}`,
    ],
  };
}

/** A getter reads this process's clock, so the server's is never asked. */
function nowSql(): string {
  return `to_timestamp(${Date.now()} / 1000.0)`;
}

/** SQL for whether the time of some value has come. */
export function hasOverdueSql(journal: string): string {
  return `coalesce((SELECT min(noted_at) FROM ${journal} WHERE writer = ${WRITERS.due}) <= ${nowSql()}, false)`;
}

/** A role that may only insert into the journal can't read notes. It removes the totals that it outdates, and adds due times. */
export class PostgresNotes implements Notes {
  constructor(
    private readonly client: PostgresClient,
    private readonly site: Site,
  ) {}

  async recall(field: Field, keys: readonly Key[]): Promise<Map<Key, string>> {
    if (this.site.isLimited) return new Map();
    const sql = `SELECT key, delta ${this.atKeys(field)}`;
    return new Map(await this.run<[Key, string]>(sql, field.root.topic, keys));
  }

  async replace(field: Field, notes: ReadonlyMap<Key, string | null>): Promise<void> {
    const { journal, isLimited, guard } = this.site;
    const isDueTime = readsClock(field);
    const values = [field.root.topic, [...notes.keys()], [...notes.values()]];
    if (isLimited && !isDueTime)
      return void (await this.run(`SELECT ${guard!('forget', '$1', '$2')}`, ...values.slice(0, 2)));

    const notedAt = isDueTime ? 'to_timestamp(note::numeric / 1000)' : 'now()';
    const insert = `INSERT INTO ${journal} (writer, topic, key, delta, noted_at) SELECT ${writerOf(field)}, $1, key, note, ${notedAt}
      FROM unnest($2::text[], $3::text[]) AS notes (key, note) WHERE note IS NOT NULL`;
    // A worker that is releasing a due time will wait for our row, so we mustn't wait for its note.
    const old = `SELECT ctid ${this.atKeys(field)}${isDueTime ? ' FOR UPDATE SKIP LOCKED' : ''}`;
    const removal = `WITH removed AS (DELETE FROM ${journal} WHERE ctid = ANY(ARRAY(${old})))`;
    await this.run(isLimited ? insert : `${removal} ${insert}`, ...values);
  }

  async keepOnly(fields: readonly Field[]): Promise<void> {
    const sql = `DELETE FROM ${this.site.journal} WHERE ${IS_NOTE} AND topic <> ALL($1::text[])`;
    if (!this.site.isLimited) await this.run(sql, topicsOf(fields));
  }

  async hasOverdue(): Promise<boolean> {
    return (await this.run(`SELECT 1 WHERE ${hasOverdueSql(this.site.journal)}`)).length > 0;
  }

  async overdue(): Promise<Backlog> {
    const [[count, oldest]] = await this.run<[string, string | null]>(
      // The order makes the planner use the index, even where it expects many.
      `SELECT count(*), min(delta::numeric) FROM (SELECT delta ${this.overdueRows()} ORDER BY noted_at) AS due`,
    );
    return { pending: Number(count), oldestMs: oldest === null ? 0 : Date.now() - Number(oldest) };
  }

  /** Turns up to `limit` notes whose time has come into entries. */
  async release(claim: Claim, limit: number): Promise<void> {
    const lock = claim === 'all' ? 'FOR UPDATE' : 'FOR UPDATE SKIP LOCKED';
    await this.run(
      `UPDATE ${this.site.journal} SET writer = ${WRITERS.anyone}, delta = NULL, noted_at = now()
      WHERE ctid = ANY(ARRAY(SELECT ctid ${this.overdueRows()} ORDER BY noted_at LIMIT ${limit} ${lock}))`,
    );
  }

  private overdueRows(): string {
    return `FROM ${this.site.journal} WHERE writer = ${WRITERS.due} AND noted_at <= ${nowSql()}`;
  }

  private atKeys(field: Field): string {
    return `FROM ${this.site.journal} WHERE writer = ${writerOf(field)} AND topic = $1 AND key = ANY($2::text[])`;
  }

  private run<Row>(sql: string, ...values: unknown[]): Promise<Row[]> {
    return this.client.texts<Row>(sql, ...values).catch(explainDenialAt(this.site));
  }
}

function writerOf(field: Field): number {
  return readsClock(field) ? WRITERS.due : WRITERS.totals;
}
