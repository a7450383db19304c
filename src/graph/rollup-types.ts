import type { RollupField } from './model';
import type { Refuse } from './property-path';
import { isNumeric, typeNameOf } from './value-type';

export function checkRollupTypes(field: RollupField, path: string, refuse: Refuse): void {
  const { aggregate, operand, column } = field;
  const picks = aggregate === 'min' || aggregate === 'max';
  if (operand) {
    const subject = `can't take the ${aggregate} of '${path}', a ${typeNameOf(operand.metadata)} column`;
    if ((aggregate === 'sum' || aggregate === 'avg') && !isNumeric(operand.type)) {
      refuse(`${subject}. Name a numeric column, or use count or countDistinct.`);
    }
    if (picks && operand.type.kind === 'other') {
      refuse(`${subject}. Name a column of numbers, text or dates.`);
    }
  }
  const like = picks && operand && !isNumeric(operand.type) ? operand : undefined;
  if (like ? column.type.kind !== like.type.kind : !isNumeric(column.type)) {
    refuse(
      `a ${typeNameOf(column.metadata)} column can't hold the ${aggregate} of '${path}'. ` +
        `Give 'store' ${like ? `the type ${typeNameOf(like.metadata)}` : 'a numeric type'}.`,
    );
  }
}

/**
 * Whether the rollup can be kept up by adding deltas. It must be a sum or a count over rows that
 * point straight at the owner's primary key, and neither the delta nor the total may need rounding.
 */
export function isIncremental({ aggregate, path, table, operand, column }: RollupField): boolean {
  const { hop } = path[0].origin;
  if (path.length > 1 || hop.forward || hop.from !== table.key) return false;
  if (column.type.kind !== 'exact') return false;
  if (aggregate === 'count') return true;
  return (
    aggregate === 'sum' && operand?.type.kind === 'exact' && operand.type.scale <= column.type.scale
  );
}
