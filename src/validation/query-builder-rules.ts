import type { EntityMetadata } from 'typeorm';
import { ReadOnlyFieldError } from '../errors';
import { inMode } from '../reactive/objects/write-mode';
import { concealStored } from '../reactive/stored/stored-accessors';
import { ViolationCollector } from '../reactive/validation/violation-collector';
import { isObject, type Properties } from '../reactive/values';
import type { QueryBuilderHooks } from '../typeorm/query-builder-hooks';
import { objectOfPart, refuseSetterValues, type EntityPart } from './entity-parts';
import { hasRules, rulesOnWrite, normalisedValue } from './save-rules';

/** Checks the values of `insert`, `update` and `upsert`, and keeps computed ones out of them. */
export function queryBuilderHooks(
  metadata: EntityMetadata,
  partsOf: (metadata: EntityMetadata) => readonly EntityPart[],
): QueryBuilderHooks {
  // The table of a single-table parent has the columns of its children too.
  const family = [metadata, ...metadata.childEntityMetadatas].flatMap(partsOf);
  const computed = new Set(
    family.flatMap(({ shape, prefix }) => [...shape.members.keys()].map((name) => prefix + name)),
  );
  const columns = metadata.columns.filter((column) => computed.has(column.propertyPath));

  const check = (rows: object[], { isPartial }: { isPartial: boolean }): Promise<void> => {
    const violations = new ViolationCollector();
    for (const row of rows) {
      const parts = partsOf(metadata.findInheritanceMetadata(row));
      refuseSetterValues(parts, row);
      for (const part of parts.filter(hasRules)) checkGiven(violations, part, row, isPartial);
    }
    return violations.conclude();
  };

  return {
    computedColumns: new Set(columns.map((column) => column.databaseName)),
    afterWrite: (step) => inMode('inserted', () => concealStored(step)),
    beforeInsert: (rows) => check(rows, { isPartial: false }),
    async beforeUpdate(values) {
      await check([values], { isPartial: true });
      const removed: string[] = [];
      const rest = omitComputed(metadata, values as Properties, '', computed, removed);
      if (removed.length === 0) return values;
      if (Object.values(rest).some((value) => value !== undefined)) return rest;
      throw new ReadOnlyFieldError(
        `${metadata.name}.${removed[0]} is computed, and this update sets nothing else. Update its inputs instead.`,
      );
    },
  };
}

/** Checks only the given values, because a listener or the existing row may supply the others. */
function checkGiven(
  violations: ViolationCollector,
  part: EntityPart,
  row: object,
  isPartial: boolean,
): void {
  const object = objectOfPart(row, part);
  if (!object) return;
  const subject = { shape: part.shape, object, isPartial };
  for (const rules of rulesOnWrite(part)) {
    if (part.shape.members.has(rules.property)) continue;
    const given = object[rules.property];
    // A function is an SQL expression.
    if (given === undefined || typeof given === 'function') continue;
    violations.check(subject, rules, normalisedValue(object, part, rules.property), 'all');
  }
}

/** Copies `values` without the computed fields, and adds their paths to `removed`. */
function omitComputed(
  metadata: EntityMetadata,
  values: Properties,
  prefix: string,
  computed: ReadonlySet<string>,
  removed: string[],
): Properties {
  const rest: Properties = {};
  for (const [key, value] of concealStored(() => Object.entries(values))) {
    const path = prefix + key;
    if (computed.has(path)) {
      removed.push(path);
    } else if (isObject(value) && metadata.hasEmbeddedWithPropertyPath(path)) {
      const inner = omitComputed(metadata, value, `${path}.`, computed, removed);
      if (Object.keys(inner).length > 0) rest[key] = inner;
    } else rest[key] = value;
  }
  return rest;
}
