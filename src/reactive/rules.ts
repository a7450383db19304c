import { classOf, shapeOf } from './objects/shape';
import { ViolationCollector } from './validation/violation-collector';
import type { Class, Properties } from './values';

export function hasRules(target: Class, property: string): boolean {
  return shapeOf(target).rules.has(property);
}

/** Runs every rule on the given properties, including async and cross-field rules. */
export async function checkProperties(
  object: object,
  properties: readonly string[],
  rowLabel: string,
): Promise<void> {
  const shape = shapeOf(classOf(object));
  const violations = new ViolationCollector();
  for (const property of properties) {
    const rules = shape.rules.get(property);
    const value = (object as Properties)[property];
    if (rules) violations.check({ shape, object, isPartial: false }, rules, value, 'all');
  }
  await violations.conclude(rowLabel);
}
