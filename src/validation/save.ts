import type { EntityMetadata } from 'typeorm';
import { markSubmitted } from '../reactive/persistence';
import { Inspection } from '../reactive/validation/inspection';
import type { PropertyRules } from '../reactive/validation/rule-book';
import type { Properties } from '../reactive/values';
import type { SavedObject } from '../typeorm/object-saving';
import { objectAt, refuseWritable, type Part } from './parts';

type PartsOf = (metadata: EntityMetadata) => readonly Part[];

/** Checks all the objects of one save. Returns nothing to wait for if none has rules. */
export function checkSave(objects: SavedObject[], partsOf: PartsOf): Promise<void> | undefined {
  let inspection: Inspection | undefined;
  for (const saved of objects) {
    for (const part of partsOf(saved.metadata)) {
      const object = objectAt(saved.entity, part);
      if (!object) continue;
      markSubmitted(object);
      if (isChecked(part)) checkPart((inspection ??= new Inspection()), saved, part, object);
    }
  }
  return inspection?.conclude();
}

/** Before TypeORM compares the object with its row, which may show that there is nothing to do. */
export function acceptSave(parts: readonly Part[], entity: object): void {
  refuseWritable(parts, entity);
  for (const part of parts) markSubmitted(objectAt(entity, part) ?? entity);
}

export function isChecked({ shape }: Part): boolean {
  return shape.reactiveBase !== undefined && shape.rules.size > 0;
}

/**
 * Those that a write runs. The rules of a stored field wait for the commit, those of a writable
 * one are for its incoming values, and reading a lazy relation would start a query.
 */
export function rulesOnWrite({ shape }: Part): PropertyRules[] {
  return [...shape.rules.values()].filter(
    ({ property, mapping }) =>
      !shape.isStored(property) &&
      !shape.members.get(property)?.setter &&
      !(mapping?.kind === 'relation' && mapping.isLazy),
  );
}

/** The value as the entity would hold it, so that rules see the same from a plain object. */
export function valueOf(object: Properties, { shape }: Part, property: string): unknown {
  const { decimal } = shape.field(property);
  return decimal ? decimal.normalise(object[property]) : object[property];
}

function checkPart(
  inspection: Inspection,
  saved: SavedObject,
  part: Part,
  object: Properties,
): void {
  const isInsert = saved.row === undefined;
  const row = objectAt(saved.row, part);
  const subject = { shape: part.shape, object, row, isPartial: !isInsert };

  for (const rules of rulesOnWrite(part)) {
    const { property, mapping } = rules;
    const path = part.prefix + property;
    if (part.shape.members.has(property)) {
      checkGetter(inspection, subject, rules);
      continue;
    }
    const value = valueOf(object, part, property);
    if (typeof value === 'function') continue;
    if (isInsert) {
      if (value !== undefined || !isFilledIn(saved, path))
        inspection.check(subject, rules, value, 'all');
    } else if (value !== undefined && (!isInRow(saved, path) || isChanged(saved, path))) {
      inspection.check(subject, rules, value, 'all');
    } else if (rules.isContextual) {
      // An old invalid value doesn't block other changes, but these may invalidate a good one.
      const current = value === undefined && mapping?.kind === 'column' ? row?.[property] : value;
      if (current !== undefined) inspection.check(subject, rules, current, 'cross-field');
    }
  }
}

/** A rule on a cached getter is one over all its inputs, so it needs an entity that has them. */
function checkGetter(
  inspection: Inspection,
  subject: Parameters<Inspection['check']>[0],
  rules: PropertyRules,
): void {
  const { shape, object, row } = subject;
  if (!(object instanceof shape.target)) return;
  const isUnselected = (name: string): boolean =>
    Reflect.get(object, name) === undefined && Reflect.get(row ?? {}, name) !== undefined;
  const columns = [...shape.mappings].filter(([, mapping]) => mapping.kind === 'column');
  if (columns.some(([name]) => !shape.isStored(name) && isUnselected(name))) return;
  inspection.check(subject, rules, Reflect.get(object, rules.property), 'all');
}

/** Whether the row gets a value that the object doesn't show: a default, or a relation's key. */
function isFilledIn({ metadata, entity }: SavedObject, path: string): boolean {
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

/** Whether TypeORM can tell if the property has changed. */
function isInRow({ metadata }: SavedObject, path: string): boolean {
  return metadata.columns.some((column) => isWithin(column.propertyPath, path));
}

function isChanged({ changed }: SavedObject, path: string): boolean {
  return changed.some((changedPath) => isWithin(changedPath, path));
}

function isWithin(path: string, parent: string): boolean {
  return path.startsWith(parent) && (path.length === parent.length || path[parent.length] === '.');
}
