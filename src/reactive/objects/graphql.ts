// @nestjs/graphql keeps its declarations in two globals, so that all its copies share them. We use
// those too. Importing the package would pull it into browser bundles, and might find another copy.
import { assertNoProblems, reportProblem } from '../members';
import type { Class } from '../values';

interface TypeDeclaration {
  readonly target: Class;
  readonly name: string;
  readonly isAbstract?: boolean;
  readonly description?: string;
  readonly inheritDescription?: boolean;
}

interface TypeStorage {
  getObjectTypeMetadataByTarget(target: Class): TypeDeclaration | undefined;
  addObjectTypeMetadata(type: TypeDeclaration): void;
  addInputTypeMetadata(type: TypeDeclaration): void;
  addInterfaceMetadata(type: TypeDeclaration): void;
}

interface NestGlobals {
  GqlTypeMetadataStorage?: TypeStorage;
  GqlLazyMetadataStorageHost?: {
    store(target: Class, load: () => void, options: { isField: boolean }): void;
  };
}

/** `reflect-metadata` adds these, and NestJS loads that package. */
interface Reflection {
  getMetadata?(key: string, target: Class): string | undefined;
  getOwnMetadata?(key: string, target: Class): string | undefined;
  defineMetadata?(key: string, value: string, target: Class): void;
}

/** The key under which each of NestJS's type decorators marks its class. */
const CLASS_TYPE = 'graphql:class_type';

const DECORATORS: Record<string, string> = {
  objectType: '@ObjectType()',
  inputType: '@InputType()',
  interface: '@InterfaceType()',
  args: '@ArgsType()',
};

const nest = globalThis as NestGlobals;
const reflection = Reflect as Reflection;

/**
 * NestJS takes inherited fields from a type's direct parent only, and `@Reactive` puts `between` and
 * `original` above that parent. Declared as abstract types, they hand its fields on, and they don't
 * appear in the schema.
 */
export function inheritGraphqlFields(original: Class, between: Class): void {
  const ownType = reflection.getOwnMetadata?.(CLASS_TYPE, original);
  // An abstract type below @Reactive() only hands fields on, as ours do.
  const isAbstract =
    nest.GqlTypeMetadataStorage?.getObjectTypeMetadataByTarget(original)?.isAbstract;
  if (ownType && !isAbstract)
    return refuseOrder(original, DECORATORS[ownType] ?? 'GraphQL decorator');
  if (!reflection.getMetadata?.(CLASS_TYPE, original)) return;

  const { name } = original;
  const storage = nest.GqlTypeMetadataStorage;
  if (!storage) {
    return reportProblem(
      original,
      `${name} would lose the GraphQL fields of its base class, because @Reactive() doesn't know this version of @nestjs/graphql. Remove @Reactive(), which stored fields don't need.`,
    );
  }
  const base = Object.getPrototypeOf(original) as Class;
  const { description, inheritDescription } = storage.getObjectTypeMetadataByTarget(base) ?? {};
  for (const [index, target] of [between, original].entries()) {
    const type = { target, name: `${name}Base${index}`, isAbstract: true };
    // The base class may be of several kinds, but its mark names only the last.
    storage.addObjectTypeMetadata({ ...type, description, inheritDescription });
    storage.addInputTypeMetadata({ ...type });
    storage.addInterfaceMetadata({ ...type });
  }
  // PartialType and its kin look each parent up by its mark, which may have been that of @ArgsType.
  reflection.defineMetadata?.(CLASS_TYPE, 'objectType', original);
}

/** The type was declared on the class that is replaced, but its fields go to the replacement. */
function refuseOrder(original: Class, decorator: string): void {
  const { name } = original;
  reportProblem(
    original,
    `${name} has @Reactive() above its ${decorator}. Move @Reactive() below it, directly above "class ${name}".`,
  );
  // A schema can be built before the class is first used, and it would lack those fields.
  nest.GqlLazyMetadataStorageHost?.store(original, () => assertNoProblems(original), {
    isField: true,
  });
}
