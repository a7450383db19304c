import * as classValidator from 'class-validator';
import type { MetadataStorage } from 'class-validator';
import type { Mapping } from '../../typeorm/object-declarations';
import { originalOf } from '../members';
import { isAsyncFunction } from '../platform';
import type { Class } from '../values';

export type Metadata = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];
type Constraint = ReturnType<MetadataStorage['getTargetValidatorConstraints']>[number];

export interface Rule {
  readonly metadata: Metadata;
  readonly constraint: Constraint;
  /** Not one of class-validator's own, so it may look at other fields or return a promise. */
  readonly isCustom: boolean;
  /** The rule is declared async, or has been seen to return a promise. */
  isAsync: boolean;
}

/** The class-validator decorators of one property, sorted by kind. */
export interface PropertyRules {
  readonly property: string;
  readonly mapping: Mapping | undefined;
  readonly isOptional: boolean;
  readonly conditions: readonly ((object: object, value: unknown) => boolean)[];
  readonly rules: readonly Rule[];
  readonly nested: Metadata | undefined;
  readonly awaitsValue: boolean;
  /** Whether any verdict can depend on another property. */
  readonly isContextual: boolean;
}

const { ValidationTypes, IS_OPTIONAL, getMetadataStorage } = classValidator;
// The package exports the name of each of its rules as a constant.
const BUILT_IN = new Set<unknown>(Object.values(classValidator));

/**
 * Reads a class's rules by property, inherited ones too. Rules in a validation group are left out.
 */
export function readRuleBook(
  target: Class,
  mappings: ReadonlyMap<string, Mapping>,
): Map<string, PropertyRules> {
  const storage = getMetadataStorage();
  // Ask about the class that @Reactive replaced. The decorators are on that class, and
  // class-validator lets only a class's own rules override inherited ones.
  const all = storage.getTargetValidationMetadatas(originalOf(target), '', false, true);
  return new Map(
    Object.entries(storage.groupByPropertyName(all)).map(([property, metadatas]) => [
      property,
      sortRules(property, mappings.get(property), metadatas),
    ]),
  );
}

function sortRules(property: string, mapping: Mapping | undefined, all: Metadata[]): PropertyRules {
  const ofType = (type: string): Metadata[] => all.filter((metadata) => metadata.type === type);
  const conditional = ofType(ValidationTypes.CONDITIONAL_VALIDATION);
  // Before class-validator 0.14.2, @IsOptional has no name. There it runs like any other condition.
  const conditions = conditional
    .filter(({ name }) => name === undefined || name !== IS_OPTIONAL)
    .map(({ constraints }) => constraints[0] as PropertyRules['conditions'][number]);
  const rules = [
    ...ofType(ValidationTypes.IS_DEFINED),
    ...ofType(ValidationTypes.CUSTOM_VALIDATION),
  ].flatMap(rulesOf);
  return {
    property,
    mapping,
    isOptional: conditions.length < conditional.length,
    conditions,
    rules,
    nested: ofType(ValidationTypes.NESTED_VALIDATION)[0],
    awaitsValue: ofType(ValidationTypes.PROMISE_VALIDATION).length > 0,
    isContextual:
      conditions.length > 0 || rules.some((rule) => rule.isCustom || rule.metadata.validateIf),
  };
}

function rulesOf(metadata: Metadata): Rule[] {
  return getMetadataStorage()
    .getTargetValidatorConstraints(metadata.constraintCls)
    .map((constraint) => ({
      metadata,
      constraint,
      isCustom: constraint.async || !BUILT_IN.has(metadata.name),
      isAsync: constraint.async || hasAsyncValidate(metadata.constraintCls),
    }));
}

function hasAsyncValidate({ prototype }: Class): boolean {
  return isAsyncFunction((prototype as { validate?: unknown }).validate);
}
