import { groupBy } from '../../graph/collections';
import type { FieldRecord } from '../../graph/field-records';
import { type Graph, isBranch } from '../../graph/model';
import { makesOwnEntries } from '../../graph/stored-joins';
import { FORMAT_1_JOURNAL, isFormat1 } from '../format-1/format-1-journal';
import { DEFINITIONS, JOURNAL, NAME_PREFIX } from '../journal';
import { schemaProblem, successorOf } from '../schema-check';
import { quote } from '../sql/syntax';
import { type InstalledSchema, type SchemaSql, parseDefinitions, setNameOf } from '../triggers';
import type { SqliteConnection } from './sqlite-connection';
import { findLostCollation } from './sqlite-limits';
import { type TriggersFor, dropTriggerSql, uniqueKeysOf } from './sqlite-triggers';
import { type UserTrigger, isAfter, skipsOurTriggers, spoilsDeltas } from './sqlite-user-triggers';

type CatalogRow = [type: string, name: string, table: string, sql: string];

const UNIQUE_INDEXES = `SELECT list.name, (SELECT json_group_array(name) FROM pragma_index_info(list.name))
FROM pragma_index_list(?) AS list WHERE list."unique"`;

const OUR_TEMPORARY_TRIGGERS = `SELECT name FROM sqlite_temp_master WHERE name GLOB '${NAME_PREFIX}v*'`;

/** What `sqlite_master` says of the library's objects. */
export class SqliteCatalog {
  journal = JOURNAL;
  echoes = true;
  spoilsDeltas = true;
  successor: readonly FieldRecord[] | undefined;
  private userTriggers: UserTrigger[] = [];
  private intact = false;
  private checkedVersion: number | undefined;
  private temporarySql: string[] | undefined;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly wanted: SchemaSql,
    private readonly graph: Graph,
    private readonly triggersFor: TriggersFor,
  ) {}

  /** The application has an AFTER trigger of its own on a watched table. */
  get hasUserAfterTriggers(): boolean {
    return this.userTriggers.some(({ sql }) => isAfter(sql));
  }

  installed(): InstalledSchema {
    const { connection } = this;
    const rows = connection.all<CatalogRow>(
      `SELECT type, name, tbl_name, sql FROM sqlite_master WHERE type IN ('table', 'trigger') ` +
        `UNION ALL SELECT 'temporary', name, tbl_name, sql FROM sqlite_temp_master WHERE type = 'trigger'`,
    );
    const isOurs = ([, name]: CatalogRow): boolean => name.startsWith(NAME_PREFIX);
    const ours = (type: string): CatalogRow[] =>
      rows.filter((row) => row[0] === type && row[1].startsWith(`${NAME_PREFIX}v`));
    const tables = ours('table').map(([, name]) => name);
    const theirs = rows.filter((row) => row[0] !== 'table' && !isOurs(row));
    const watched = this.graph.tables.map(({ name }) => name.toLowerCase());
    this.userTriggers = theirs
      .map(([, name, table, sql]) => ({ name, table, sql }))
      .filter(({ table }) => watched.includes(table.toLowerCase()));
    this.spoilsDeltas = this.userTriggers.some(spoilsDeltas);
    this.echoes = theirs.length > 0 || makesOwnEntries(this.graph);
    this.journal = isFormat1(tables) ? FORMAT_1_JOURNAL : JOURNAL;
    this.checkedVersion = undefined;

    const triggers = [...groupBy(ours('trigger'), ([, name]) => setNameOf(name))];
    return {
      tables,
      triggers: triggers.map(([name, members]) => ({
        name,
        table: members[0][2],
        size: members.length,
        create: members.map((row) => row[3]),
        drop: members.map((row) => dropTriggerSql(row[1])),
      })),
      flaw: findLostCollation(connection, this.graph),
      definitions: parseDefinitions(
        tables.includes(DEFINITIONS)
          ? connection.all(`SELECT fingerprint, fields FROM ${DEFINITIONS}`)
          : [],
      ),
    };
  }

  /** Looks again if another program has changed the schema. Returns whether the triggers are right. */
  refresh(): boolean {
    const [[version]] = this.connection.all<[number]>('PRAGMA schema_version');
    // A migration may add a rule to the successor's record, and change nothing in the schema.
    if (version !== this.checkedVersion || this.successor) {
      const installed = this.installed();
      this.intact = !schemaProblem(this.wanted, installed);
      this.successor = successorOf(this.wanted, installed);
      this.checkedVersion = version;
    }
    return this.intact;
  }

  /**
   * The triggers of format 1 miss a row such as `done = 'true'`. Until the upgrade, this connection
   * runs today's beside them, as temporary ones. That is safe because no delta of format 1 is used.
   */
  prepareForWrites(): void {
    if (this.graph.tables.length === 0) return;
    if (!this.refresh() || this.journal === JOURNAL) return this.dropTemporaryTriggers();

    this.temporarySql ??= this.graph.tables.flatMap(
      (table) => this.triggersFor(table, FORMAT_1_JOURNAL).create,
    );
    // They are counted each time, because a rollback drops the ones that its transaction made.
    if (this.connection.all(OUR_TEMPORARY_TRIGGERS).length === this.temporarySql.length) return;
    this.dropTemporaryTriggers();
    for (const sql of this.temporarySql) this.connection.exec(sql.replace('CREATE', 'CREATE TEMP'));
  }

  dropTemporaryTriggers(): void {
    if (!this.temporarySql) return;
    for (const [name] of this.connection.all<[string]>(OUR_TEMPORARY_TRIGGERS)) {
      this.connection.exec(`DROP TRIGGER temp.${quote(name)}`);
    }
  }

  blindSpots(): string[] {
    const skipping = this.userTriggers
      .filter(skipsOurTriggers)
      .map(
        ({ name, table }) =>
          `The AFTER trigger "${name}" on "${table}" can RAISE(IGNORE), which hides the change from stored ` +
          `fields. Give it a WHEN clause instead, and run 'typeorm-computed rebuild'.`,
      );
    return [...skipping, ...this.undeclaredIndexes()];
  }

  private undeclaredIndexes(): string[] {
    const feeding = this.graph.tables.filter(({ sources }) => sources.some(isBranch));
    return feeding.flatMap((table) => {
      const declared = uniqueKeysOf(table).map((columns) => columns.map(({ name }) => name));
      return this.connection
        .all<[string, string]>(UNIQUE_INDEXES, table.metadata.tableName)
        .filter(([, columns]) => {
          const names = JSON.parse(columns) as string[];
          return !declared.some((key) => key.every((name) => names.includes(name)));
        })
        .map(
          ([index]) =>
            `No entity declares the unique index "${index}" on "${table.name}", so a row that ` +
            `OR REPLACE deletes through it goes unseen. Declare it with @Index or @Unique.`,
        );
    });
  }
}
