import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../errors';
import type { Graph } from '../../graph/model';
import { sqliteFormat1 } from '../format-1/format-1-sqlite';
import { DEFINITIONS, JOURNAL } from '../journal';
import { quote, quoteText } from '../sql/syntax';
import type { SchemaSql } from '../triggers';
import { refillSql } from './sqlite-backfills';
import { CREATE_JOURNAL } from './sqlite-journal';
import { NOTES_SCHEMA } from './sqlite-notes';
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
    createJournal: [CREATE_JOURNAL, ...NOTES_SCHEMA.up],
    createDefinitions: [
      `CREATE TABLE ${DEFINITIONS} (fingerprint text PRIMARY KEY, fields text) WITHOUT ROWID`,
    ],
    format1: sqliteFormat1(dataSource, syntax),
    own: (table) => table,
    text: quoteText,
    // The migration's transaction holds the one write lock from its start.
    lock: () => [],
    refill: refillSql,
    dropsTriggers: (sql, table) => sql === `DROP TABLE ${quote(table)}`,
  };
}
