import type { EntityMetadata } from 'typeorm';
import { markSubmitted } from '../reactive/persistence';
import { ViolationCollector } from '../reactive/validation/violation-collector';
import type { PropertyRules } from '../reactive/validation/rule-book';
import type { Properties } from '../reactive/values';
import type { SavedObject } from '../typeorm/save-phases';
import { objectOfPart, refuseSetterValues, type EntityPart } from './entity-parts';

type PartsOf = (metadata: EntityMetadata) => readonly EntityPart[];

/** Validates all the objects of one save. Returns undefined if none of them has rules. */
export function checkSave(objects: SavedObject[], partsOf: PartsOf): Promise<void> | undefined {
  let violations: ViolationCollector | undefined;
  for (const saved of objects) {
    for (const part of partsOf(saved.metadata)) {
      const object = objectOfPart(saved.entity, part);
      if (!object) continue;
      markSubmitted(object);
      if (hasRules(part)) checkPart((violations ??= new ViolationCollector()), saved, part, object);
    }
  }
  return violations?.conclude();
}

/** Runs before TypeORM compares the entity with its row, so it also sees an unchanged entity. */
export function acceptSave(parts: readonly EntityPart[], entity: object): void {
  refuseSetterValues(parts, entity);
  for (const part of parts) markSubmitted(objectOfPart(entity, part) ?? entity);
}

export function hasRules({ shape }: EntityPart): boolean {
  return shape.reactiveBase !== undefined && shape.rules.size > 0;
}

/**
 * The rules that are checked before a write. Three kinds of property are left out: a stored field is
 * checked at commit, a computed setter checks the value that it is given (unless only writes are checked), and reading a lazy relation
 * would start a query.
 */
export function rulesOnWrite({ shape }: EntityPart): PropertyRules[] {
  return [...shape.rules.values()].filter(
    ({ property, mapping }) =>
      !shape.isStored(property) &&
      !(shape.validate === 'assign' && shape.members.get(property)?.setter) &&
      !(mapping?.kind === 'relation' && mapping.isLazy),
  );
}

/** The value as the entity would hold it, so that rules treat plain objects and entities alike. */
export function normalisedValue(
  object: Properties,
  { shape }: EntityPart,
  property: string,
): unknown {
  const { decimal } = shape.property(property);
  return decimal ? decimal.normalise(object[property]) : object[property];
}

function checkPart(
  violations: ViolationCollector,
  saved: SavedObject,
  part: EntityPart,
  object: Properties,
): void {
  const isInsert = saved.row === undefined;
  const row = objectOfPart(saved.row, part);
  const subject = { shape: part.shape, object, row, isPartial: !isInsert };

  for (const rules of rulesOnWrite(part)) {
    const { property, mapping } = rules;
    const path = part.prefix + property;
    if (part.shape.members.has(property)) {
      checkGetter(violations, subject, rules);
      continue;
    }
    const value = normalisedValue(object, part, property);
    if (typeof value === 'function') continue;
    if (isInsert) {
      if (value !== undefined || !getsValueElsewhere(saved, path))
        violations.check(subject, rules, value, 'all');
    } else if (value !== undefined && (!hasColumn(saved, path) || isChanged(saved, path))) {
      violations.check(subject, rules, value, 'all');
    } else if (rules.isContextual) {
      // This property is unchanged, so an old invalid value doesn't block the save. But a rule such
      // as "end is after start" can be broken by a change to another property.
      const current = value === undefined && mapping?.kind === 'column' ? row?.[property] : value;
      if (current !== undefined) violations.check(subject, rules, current, 'cross-field');
    }
  }
}

/** Checks the rules of a cached getter. The getter may read any column, so all must be loaded. */
function checkGetter(
  violations: ViolationCollector,
  subject: Parameters<ViolationCollector['check']>[0],
  rules: PropertyRules,
): void {
  const { shape, object, row } = subject;
  if (!(object instanceof shape.target)) return;
  const isUnselected = (name: string): boolean =>
    Reflect.get(object, name) === undefined && Reflect.get(row ?? {}, name) !== undefined;
  const columns = [...shape.mappings].filter(([, mapping]) => mapping.kind === 'column');
  if (columns.some(([name]) => !shape.isStored(name) && isUnselected(name))) return;
  violations.check(subject, rules, Reflect.get(object, rules.property), 'all');
}

/** Whether the row gets a value that the object doesn't show: a default, or a relation's key. */
function getsValueElsewhere({ metadata, entity }: SavedObject, path: string): boolean {
  return metadata.findColumnsWithPropertyPath(path).some((column) => {
    const { isGenerated, isCreateDate, isUpdateDate, isDeleteDate, isVersion } = column;
    if (isGenerated || isCreateDate || isUpdateDate || isDeleteDate || isVersion) return true;
    if (column.default !== undefined || column.isDiscriminator || !column.isInsert) return true;
    const { relationMetadata: relation } = column;
    // A cascade from the other side sets the relation without assigning it.
    return (
      relation !== undefined &&
      (column.getEntityValue(entity) !== undefined ||
        relation.getEntityValue(entity) !== undefined ||
        (relation.inverseRelation?.isCascadeInsert ?? false))
    );
  });
}

/** Whether the property has a column. Only then can TypeORM tell if it has changed. */
function hasColumn({ metadata }: SavedObject, path: string): boolean {
  return metadata.columns.some((column) => isWithin(column.propertyPath, path));
}

function isChanged({ changed }: SavedObject, path: string): boolean {
  return changed.some((changedPath) => isWithin(changedPath, path));
}

function isWithin(path: string, parent: string): boolean {
  return path.startsWith(parent) && (path.length === parent.length || path[parent.length] === '.');
}
