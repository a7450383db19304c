import { DefinitionError } from '../errors';
import { isObject } from '../reactive/values';

/**
 * Throws if the compiler has used standard decorators, whose second argument is a context object.
 * Other mistakes wait for the first use of their class, but a standard decorator isn't told its class.
 */
export function requireLegacyDecorators(decorator: string, secondArgument: unknown): void {
  if (!isObject(secondArgument) || !('kind' in secondArgument)) return;
  throw new DefinitionError(
    `${decorator} on '${String(secondArgument.name)}' was compiled as a standard decorator, but TypeORM and typeorm-computed need the legacy kind. Set "experimentalDecorators": true in the tsconfig.json that covers this file.`,
  );
}
