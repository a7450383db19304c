import type { EntityMetadata } from 'typeorm';
import { DefinitionError } from '../../errors';
import { isDecimalColumn } from '../../fields/decimal';
import { type Graph, branchesIn } from '../../graph/model';
import { quote, quoteText } from '../sql/syntax';
import { declaredCollation, keyCollation } from './sqlite-collations';
import type { SqliteConnection } from './sqlite-connection';
import { EXACT_DIGITS } from './sqlite-spellings';

export function refuseWideDecimals(entities: readonly EntityMetadata[], { tables }: Graph): void {
  const used = tables.flatMap(({ slots }) =>
    slots.flatMap((slot) =>
      slot.is === 'column' && slot.type.kind === 'exact' ? slot.metadata : [],
    ),
  );
  const promisedExact = entities.flatMap(({ columns }) => columns.filter(isDecimalColumn));
  for (const { entityMetadata, propertyPath, precision } of [...used, ...promisedExact]) {
    if (!precision || precision <= EXACT_DIGITS) continue;
    throw new DefinitionError(
      `${entityMetadata.name}.${propertyPath} has a precision of ${precision}, but SQLite holds only ` +
        `${EXACT_DIGITS} digits exactly. Lower the precision, or use PostgreSQL.`,
    );
  }
}

/**
 * Refuses a foreign key that lacks the collation of its key. SQLite would accept 'a' as a reference
 * to the NOCASE key 'A', but looking up the children of 'A' by that column wouldn't find the row.
 */
export function refuseMixedCollations({ tables }: Graph): void {
  for (const { origin } of branchesIn(tables)) {
    const { from, to, forward } = origin.hop;
    for (const column of (forward ? from : to).columns) {
      const collation = keyCollation(column);
      if (!collation || collation === declaredCollation(column.metadata)) continue;
      const { entityMetadata, propertyPath } = column.metadata;
      throw new DefinitionError(
        `${entityMetadata.name}.${propertyPath} points at a key that ignores ${collation.ignores}, but doesn't ` +
          `ignore ${collation.ignores} itself. Declare its column with collation: '${collation.name}'.`,
      );
    }
  }
}

/** Keys are kept folded, such as in lower case, so they would find no row in a column without their collation. */
export function findLostCollation(
  connection: SqliteConnection,
  { tables }: Graph,
): string | undefined {
  for (const { name, slots } of tables) {
    const keyColumns = slots.flatMap((slot) => (slot.is === 'link' ? slot.columns : []));
    for (const column of keyColumns) {
      const collation = keyCollation(column);
      if (!collation) continue;
      const exists = `SELECT 1 FROM pragma_table_xinfo(?) WHERE name = ?`;
      if (connection.all(exists, name, column.name).length === 0) continue;
      // A UNION compares by the collation of its first column.
      const spellings = `SELECT ${quote(column.name)} FROM ${quote(name)} WHERE 0 UNION SELECT 'a' UNION SELECT ${quoteText(collation.twinOfA)}`;
      if (connection.all(spellings).length === 1) continue;
      return (
        `The key "${name}"."${column.name}" is declared with collation: '${collation.name}', but the table doesn't have that, so stored ` +
        `fields would miss rows. Copy the table to one with COLLATE ${collation.name} in a migration, or take the option off the entity.`
      );
    }
  }
  return undefined;
}
