import { FindOperator, type ValueTransformer } from 'typeorm';
import { wrapMethod } from './object-hooks';

// TypeORM sends the operand of `MoreThan` and the like through the column's transformer, as if it
// were to be stored. Rounded to the column, `LessThan(0.001)` would miss 0.00.

const forOperands = new WeakMap<object, ValueTransformer>();
let isInstalled = false;

/** Has find operators on the columns of `transformer` convert their operands with `to` instead. */
export function convertOperands(transformer: object, to: (operand: unknown) => unknown): void {
  const converter: ValueTransformer = {
    from: (value: unknown) => value,
    to(operand: unknown) {
      if (!(operand instanceof FindOperator)) return to(operand);
      // TypeORM 0.3 doesn't look into the operators inside `And` and `Or`.
      operand.transformValue(converter);
      return operand;
    },
  };
  forOperands.set(transformer, converter);
  if (isInstalled) return;
  isInstalled = true;
  wrapMethod(FindOperator.prototype, 'transformValue', (_, args: [object], stock) => {
    args[0] = forOperands.get(args[0]) ?? args[0];
    return stock();
  });
}
