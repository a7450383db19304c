import type { Column, Table } from '../../graph/model';
import type { PostgresSyntax } from './postgres-syntax';
import { dollarQuote } from './postgres-text';

/**
 * A statement that fails if one of these columns is a virtual generated column, which PostgreSQL has
 * since version 18. A trigger reads NULL for such a column, so it would miss every change. TypeORM
 * never makes one, so only the database can tell.
 */
export function refuseVirtualColumnsSql(
  table: Table,
  columns: readonly Column[],
  syntax: PostgresSyntax,
): string {
  const names = columns.map(({ name }) => syntax.text(name)).join(', ');
  const body = `
DECLARE
  input record;
BEGIN
  FOR input IN SELECT attrelid::regclass AS relation, attname FROM pg_attribute
    WHERE attrelid = ${syntax.text(syntax.table(table))}::regclass AND attgenerated = 'v' AND attname IN (${names})
  LOOP
    RAISE feature_not_supported USING MESSAGE = format(
      'A stored field depends on %s.%I, a virtual generated column, whose changes triggers cannot see. Make it STORED.',
      input.relation, input.attname);
  END LOOP;
END
`;
  return `DO ${dollarQuote(body)}`;
}
