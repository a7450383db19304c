import { DefinitionError } from '../../errors';
import type { Graph } from '../../graph/model';
import { REFILL_TOPIC } from '../../graph/watches';
import { JOURNAL, NAME_PREFIX } from '../journal';
import { schemaProblem } from '../schema-plan';
import { quote, quoteText } from '../sql/syntax';
import { type InstalledSchema, type SchemaSql, setNameOf } from '../triggers';
import type { SqliteConnection } from './sqlite-connection';
import { CREATE_JOURNAL, appendSql } from './sqlite-journal';
import { dropTriggerSql, sqliteTriggers } from './sqlite-triggers';

export function sqliteSchema({ tables }: Graph): SchemaSql {
  const attached = tables.find(({ metadata }) => metadata.tablePath !== metadata.tableName);
  if (attached) {
    throw new DefinitionError(
      `${attached.metadata.name} is in an attached database, whose triggers can't reach the ` +
        `journal. Keep the entities of computed fields in the main database.`,
    );
  }
  return {
    triggers: tables.map(sqliteTriggers),
    createJournal: [CREATE_JOURNAL],
    dropJournal: `DROP TABLE ${JOURNAL}`,
    refill: (names) =>
      appendSql(
        `VALUES ${names.map((name) => `('${REFILL_TOPIC}', ${quoteText(name)}, NULL)`).join(', ')}`,
      ),
    dropsTriggers: (sql, table) => sql === `DROP TABLE ${quote(table)}`,
  };
}

type CatalogRow = [type: string, name: string, table: string, sql: string];

/** What `sqlite_master` says of the library's objects. */
export class SqliteCatalog {
  hasUserTriggers = true;
  private checkedVersion: number | undefined;

  constructor(
    private readonly connection: SqliteConnection,
    private readonly wanted: SchemaSql,
  ) {}

  installed(): InstalledSchema {
    const rows = this.connection.all<CatalogRow>(
      `SELECT type, name, tbl_name, sql FROM sqlite_master WHERE type IN ('table', 'trigger') ` +
        `UNION ALL SELECT type, 'temp.' || name, tbl_name, sql FROM sqlite_temp_master WHERE type = 'trigger'`,
    );
    const isOurs = ([, name]: CatalogRow): boolean => name.startsWith(`${NAME_PREFIX}v`);
    const triggers = rows.filter(([type]) => type === 'trigger');
    this.hasUserTriggers = !triggers.every(isOurs);
    this.checkedVersion = undefined;

    const names = new Set(triggers.filter(isOurs).map(([, name]) => setNameOf(name)));
    return {
      journals: rows.filter((row) => row[0] === 'table' && isOurs(row)).map(([, name]) => name),
      triggers: [...names].map((name) => {
        const members = triggers.filter((row) => setNameOf(row[1]) === name);
        return {
          name,
          table: members[0][2],
          size: members.length,
          create: members.map((row) => row[3]),
          drop: members.map((row) => dropTriggerSql(row[1])),
        };
      }),
    };
  }

  /** Another program may have changed the schema since the last write. */
  intact(): boolean {
    const [[version]] = this.connection.all<[number]>('PRAGMA schema_version');
    if (version === this.checkedVersion) return true;
    if (schemaProblem(this.wanted, this.installed())) return false;
    this.checkedVersion = version;
    return true;
  }
}
