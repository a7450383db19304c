import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../errors';
import type { Graph } from '../../graph/model';
import { REFILL_TOPIC } from '../../graph/trigger-specs';
import { sqliteFormat1 } from '../format-1/format-1-sqlite';
import { DEFINITIONS, JOURNAL } from '../journal';
import { quote, quoteText } from '../sql/syntax';
import type { SchemaSql } from '../triggers';
import { CREATE_JOURNAL, appendSql } from './sqlite-journal';
import type { SqliteSyntax } from './sqlite-syntax';
import type { TriggersFor } from './sqlite-triggers';

export function sqliteSchema(
  dataSource: DataSource,
  { tables }: Graph,
  syntax: SqliteSyntax,
  triggersFor: TriggersFor,
): SchemaSql {
  const attached = tables.find(({ metadata }) => metadata.tablePath !== metadata.tableName);
  if (attached) {
    throw new DefinitionError(
      `${attached.metadata.name} is in an attached database, whose triggers can't reach the ` +
        `journal. Keep the entities of computed fields in the main database.`,
    );
  }
  return {
    triggers: tables.map((table) => triggersFor(table, JOURNAL)),
    createJournal: [CREATE_JOURNAL],
    createDefinitions: [`CREATE TABLE ${DEFINITIONS} (fingerprint text PRIMARY KEY) WITHOUT ROWID`],
    format1: sqliteFormat1(dataSource, syntax),
    own: (table) => table,
    refill: (names, journal = JOURNAL) =>
      appendSql(
        journal,
        `VALUES ${names.map((name) => `('${REFILL_TOPIC}', ${quoteText(name)}, NULL)`).join(', ')}`,
      ),
    dropsTriggers: (sql, table) => sql === `DROP TABLE ${quote(table)}`,
  };
}
