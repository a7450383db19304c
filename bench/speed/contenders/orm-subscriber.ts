import { exact } from '../model/totals-sql';
import { subscribing } from './totals-subscriber';

const PARTS = {
  lines: { table: 'line', sum: 'amount', link: 'account_id', into: 'own', other: 'below' },
  children: { table: 'account', sum: 'total', link: 'parent_id', into: 'below', other: 'own' },
};

/** The usual subscriber, on TypeORM's query builder: one read and one write a level. */
export const contender = subscribing((_dataSource, amounts) => async (manager, id, part) => {
  const { table, sum, link, into, other } = PARTS[part];
  const summed = `(SELECT coalesce(sum(r.${sum}), 0) FROM ${table} AS r WHERE r.${link} = a.id)`;
  const fresh = await manager
    .createQueryBuilder('account', 'a')
    .select('a.parentId', 'parent')
    .addSelect(exact(amounts, summed), 'part')
    .addSelect(`a.${other}`, 'rest')
    .where({ id })
    .getRawOne();
  const value = Number(fresh.part);
  await manager.update('account', id, { [into]: value, total: value + Number(fresh.rest) });
  return fresh.parent;
});
