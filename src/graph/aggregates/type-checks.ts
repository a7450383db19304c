import type { RollupField } from '../model';
import type { Refuse } from '../property-path';
import { isBoolean, isLabel, isNumeric, typeNameOf } from '../value-type';

export function refuseOperand(
  { aggregate, operand }: RollupField,
  path: string,
  refuse: Refuse,
  remedy: string,
): never {
  const type = typeNameOf(operand!.metadata);
  return refuse(`can't take the ${aggregate} of '${path}', a ${type} column. ${remedy}`);
}

export function refuseColumn(
  { aggregate, column }: RollupField,
  path: string,
  refuse: Refuse,
  wanted: string,
): never {
  return refuse(
    `a ${typeNameOf(column.metadata)} column can't hold the ${aggregate} of '${path}'. Give 'store' ${wanted}.`,
  );
}

export function givesNumber(field: RollupField, path: string, refuse: Refuse): void {
  if (!isNumeric(field.column.type)) refuseColumn(field, path, refuse, 'a numeric type');
}

export function addsNumbers(field: RollupField, path: string, refuse: Refuse): void {
  if (!isNumeric(field.operand!.type))
    refuseOperand(field, path, refuse, 'Name a numeric column, or use count or countDistinct.');
  givesNumber(field, path, refuse);
}

export function givesBoolean(field: RollupField, path: string, refuse: Refuse): void {
  if (!isBoolean(field.column.metadata)) refuseColumn(field, path, refuse, 'the type boolean');
}

/** The result is one of the rows' values, so the column must be of a like type. */
export function givesOperand(field: RollupField, path: string, refuse: Refuse): void {
  const [{ type, metadata }, column] = [field.operand!, field.column];
  if (isNumeric(type)) return givesNumber(field, path, refuse);
  const nameOf = (each: typeof metadata): string => typeNameOf(each) + (each.isArray ? '[]' : '');
  const isAlike =
    type.kind === 'other'
      ? nameOf(metadata) === nameOf(column.metadata) ||
        (isBoolean(metadata) && isBoolean(column.metadata)) ||
        (isLabel(metadata) && column.type.kind === 'text')
      : type.kind === column.type.kind;
  if (!isAlike) refuseColumn(field, path, refuse, `the type ${nameOf(metadata)}`);
}
