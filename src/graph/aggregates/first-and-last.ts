import type { RollupField, SortKey } from '../model';
import { reversed } from '../order';
import type { Aggregate } from './aggregate';
import { givesOperand } from './type-checks';

const ONE_ROW = { limit: 1, skipsNulls: false };

function firstIn(orderOf: (field: RollupField) => readonly SortKey[]): Aggregate {
  return {
    checkTypes: givesOperand,
    select: (rows, field) => [`(${rows.values(orderOf(field), ONE_ROW)})`],
    valueFrom: ([value], make) => make.operand(value),
    ranking: (field) => ({ order: orderOf(field), ...ONE_ROW }),
  };
}

export const first = firstIn(({ order }) => order!);
export const last = firstIn(({ order }) => reversed(order!));
