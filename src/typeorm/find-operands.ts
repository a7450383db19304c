import { FindOperator, type ValueTransformer } from 'typeorm';
import { defineProcessPatches } from './patcher';

const converterByTransformer = new WeakMap<object, ValueTransformer>();

const applyPatches = defineProcessPatches({
  'FindOperator.transformValue'(_, args: [transformer: object], stock) {
    args[0] = converterByTransformer.get(args[0]) ?? args[0];
    return stock();
  },
});

/** Makes find operators such as `LessThan` convert their operands with `to`, not `transformer`. */
export function convertOperands(transformer: object, to: (operand: unknown) => unknown): void {
  applyPatches();
  const converter: ValueTransformer = {
    from: (value: unknown) => value,
    to(operand: unknown) {
      if (!(operand instanceof FindOperator)) return to(operand);
      // TypeORM 0.3 doesn't look into the operators inside `And` and `Or`.
      operand.transformValue(converter);
      return operand;
    },
  };
  converterByTransformer.set(transformer, converter);
}
