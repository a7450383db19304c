import type { Aggregate } from './aggregate';
import { givesOperand, refuseOperand } from './type-checks';

function extreme(name: 'min' | 'max'): Aggregate {
  return {
    checkTypes(field, path, refuse) {
      if (field.operand!.type.kind === 'other')
        refuseOperand(field, path, refuse, 'Name a column of numbers, text or dates.');
      givesOperand(field, path, refuse);
    },
    select(rows, { operand }) {
      const expression = rows.lossless(`${name}(${rows.value})`);
      // The database finds an extreme in an index by itself, unless long texts are left out of it.
      return [operand!.type.kind === 'text' ? rows.overFirst(expression) : rows.over(expression)];
    },
    valueFrom: ([value], make) => make.operand(value),
    ranking: ({ operand }) => ({
      order: [{ column: operand!, isDescending: name === 'max', hasNullsFirst: false }],
      limit: 1,
      skipsNulls: true,
    }),
  };
}

export const min = extreme('min');
export const max = extreme('max');
