import { exact } from '../model/totals-sql';
import type { Amounts } from '../trial';

export function sqliteTriggers(amounts: Amounts): string[] {
  const add = (column: string, delta: string): string =>
    `${column} = ${exact(amounts, `${column} + (${delta})`)}`;
  const book = (row: string, delta: string): string =>
    `UPDATE account SET ${add('own', delta)}, ${add('total', delta)} WHERE id = ${row}.account_id;`;
  const [credit, debit] = [book('NEW', 'NEW.amount'), book('OLD', '-OLD.amount')];
  const inputs = amounts === 'derived' ? 'quantity, price' : 'amount';
  const rise = 'NEW.total - OLD.total';

  return [
    `CREATE TRIGGER line_inserted AFTER INSERT ON line BEGIN ${credit} END`,
    `CREATE TRIGGER line_deleted AFTER DELETE ON line BEGIN ${debit} END`,
    `CREATE TRIGGER line_edited AFTER UPDATE OF ${inputs} ON line
      WHEN NEW.amount <> OLD.amount AND NEW.account_id = OLD.account_id
      BEGIN ${book('NEW', 'NEW.amount - OLD.amount')} END`,
    `CREATE TRIGGER line_moved AFTER UPDATE OF account_id ON line
      WHEN NEW.account_id <> OLD.account_id BEGIN ${debit} ${credit} END`,
    `CREATE TRIGGER total_changed AFTER UPDATE OF total ON account WHEN NEW.parent_id IS NOT NULL
      BEGIN
        UPDATE account SET ${add('below', rise)}, ${add('total', rise)} WHERE id = NEW.parent_id;
      END`,
  ];
}
