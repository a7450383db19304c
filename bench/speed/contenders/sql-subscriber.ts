import { exact } from '../model/totals-sql';
import { subscribing } from './totals-subscriber';

/** The fastest subscriber: one raw statement a level. */
export const contender = subscribing(({ driver }, amounts) => {
  const resum = (column: string, other: string, of: string, rows: string): string => {
    const sum = `coalesce(sum(${of}), 0)`;
    return `UPDATE account SET (${column}, total) = (
      SELECT ${exact(amounts, sum)}, ${exact(amounts, `${sum} + account.${other}`)}
      FROM ${rows} = account.id) WHERE id = ${driver.createParameter('id', 0)} RETURNING parent_id`;
  };
  const statements = {
    lines: resum('own', 'below', 'amount', 'line WHERE account_id'),
    children: resum('below', 'own', 'c.total', 'account AS c WHERE c.parent_id'),
  };
  return async ({ queryRunner }, id, part) =>
    (await queryRunner!.query(statements[part], [id], true)).records[0].parent_id;
});
