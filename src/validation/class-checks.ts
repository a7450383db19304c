import { DefinitionError } from '../errors';
import { assertWellDefined, type Member } from '../reactive/members';
import type { Shape } from '../reactive/objects/shape';
import { getterAsWritten } from '../reactive/stored/prototype-accessor';
import { asyncGetterProblem } from '../reactive/stored/run-getter';
import { definePlain, findDescriptor, isPromise } from '../reactive/values';

const MENTIONS_PROMISES = /\b(async|Promise|then|__awaiter)\b/;

/** Throws a `DefinitionError` at start-up for a class whose decorators can't work. */
export function checkClass(shape: Shape, options: { entitySkipConstructor?: boolean }): void {
  assertWellDefined(shape.target);
  const late = shape.findLateMember();
  if (late) {
    throw new DefinitionError(
      `${shape.name}.${late.name} was declared after the class had been used. A @Reactive class must have all its computed fields before its first instance is made.`,
    );
  }
  if (shape.reactiveBase && options.entitySkipConstructor) {
    throw new DefinitionError(
      `${shape.name} is @Reactive, which needs its constructor to run. Remove "entitySkipConstructor" from the data source's options.`,
    );
  }
  for (const member of shape.members.values()) {
    if (member.kind === 'stored' && returnsPromise(shape, member)) {
      throw new DefinitionError(asyncGetterProblem(`${shape.name}.${member.name}`));
    }
  }
}

/** A getter can't be marked `async`. If its source mentions promises, call it on an empty object to find out. */
function returnsPromise({ target }: Shape, { name, dependsOn }: Member): boolean {
  const prototype = target.prototype as object;
  const get = getterAsWritten(prototype, name);
  const methods = [...String(get).matchAll(/this\.(\w+)\(/g)].map(
    ([, method]) => findDescriptor(prototype, method)?.value as unknown,
  );
  if (![get, ...methods].some((code) => MENTIONS_PROMISES.test(String(code)))) return false;

  const probe = Object.create(prototype) as object;
  // This promise stands in for each relation, because reading a lazy one would start a query.
  const pending = new Promise(() => undefined);
  for (const path of dependsOn) definePlain(probe, path[0], path.length > 1 ? pending : undefined);
  try {
    const result = get.call(probe);
    if (isPromise(result)) result.catch(() => undefined);
    return isPromise(result);
  } catch {
    return false;
  }
}
