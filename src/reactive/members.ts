import { DefinitionError } from '../errors';
import type { ChangesAt } from './stored/change-time';
import { lineageOf, type Class } from './values';

/** A property path, split at its dots. */
export type Path = readonly string[];

export interface MemberOptions {
  /** A running total is a `rollup` here, since it too only holds the database's value. */
  readonly kind: 'cached' | 'method' | 'stored' | 'rollup';
  readonly owner: Class;
  readonly name: string;
  readonly isStatic: boolean;
  readonly dependsOn: readonly Path[];
  readonly setter?: (value: unknown) => void;
  readonly ttl?: number;
  readonly changesAt?: ChangesAt;
  readonly json?: boolean;
}

/** A property or method that carries `@Computed`, `@Rollup`, `@Running` or `@Memo`. */
export interface Member extends MemberOptions {
  /** Its index in an object's caches, which is unique within the class and its base classes. */
  readonly index: number;
  /** Whether `@Reactive` is on its class, or on a subclass. */
  isReactive: boolean;
}

/** When the class-validator rules of a `@Reactive` class are enforced. */
export type Validate = 'assign' | 'save' | false;

interface ReactiveClass {
  /** The class as the user wrote it, which `@Reactive` has replaced. */
  readonly original: Class;
  readonly validate: Validate;
}

const ownMembers = new WeakMap<Class, Member[]>();
const ownProblems = new WeakMap<Class, string>();
const reactiveClasses = new WeakMap<Class, ReactiveClass>();

export function declareMember(options: MemberOptions): Member {
  const isReactive = reactiveClasses.has(options.owner);
  const member = { ...options, index: membersOf(options.owner).length, isReactive };
  ownMembers.set(options.owner, [...(ownMembers.get(options.owner) ?? []), member]);
  return member;
}

/** Inherited members come first, overridden ones included. */
export function membersOf(target: Class): Member[] {
  return lineageOf(target).flatMap((link) => ownMembers.get(link) ?? []);
}

export function isStored(member: Member): boolean {
  return member.kind === 'stored' || member.kind === 'rollup';
}

/** Without `validate`, a class follows its nearest `@Reactive` base class. */
export function declareReactive(target: Class, original: Class, validate?: Validate): void {
  reactiveClasses.set(target, { original, validate: validate ?? validateOf(original) ?? 'assign' });
  for (const member of membersOf(target)) member.isReactive = true;
}

/** The class that `@Reactive` replaced by `target`, or else `target` itself. */
export function originalOf(target: Class): Class {
  return reactiveClasses.get(target)?.original ?? target;
}

/** Undefined for a class that isn't `@Reactive`. */
export function validateOf(target: Class): Validate | undefined {
  const base = reactiveBaseOf(target);
  return base && reactiveClasses.get(base)?.validate;
}

/** The members that `@Reactive` covers. A subclass without it may add others. */
export function reactiveMembersOf(target: Class): Member[] {
  const base = reactiveBaseOf(target);
  return base ? membersOf(base) : [];
}

/** The class itself if it is `@Reactive`, else its nearest base class that is. */
export function reactiveBaseOf(target: Class): Class | undefined {
  return lineageOf(target).findLast((link) => reactiveClasses.has(link));
}

/**
 * Records a mistake in a decorator's options. It is thrown when the class is first used, so that
 * importing a file never throws.
 */
export function reportProblem(owner: Class, message: string): void {
  if (!ownProblems.has(owner)) ownProblems.set(owner, message);
}

export function assertNoProblems(target: Class): void {
  for (const link of lineageOf(target)) {
    const problem = ownProblems.get(link);
    if (problem !== undefined) throw new DefinitionError(problem);
  }
}

export function assertWellDefined(target: Class): void {
  assertNoProblems(target);
  const covered = reactiveMembersOf(target);
  for (const member of membersOf(target)) {
    if (member.isStatic || covered.includes(member)) continue;
    if (!isStored(member)) throw notReactiveError(target, member.name);
    // The loaded value would be a data property, which hides the setter.
    if (member.setter) throw notReactiveError(target, member.name, 'has a setter, so it ');
  }
}

export function notReactiveError(target: Class, property: string, reason = ''): DefinitionError {
  return new DefinitionError(
    `${target.name}.${property} ${reason}needs @Reactive() on its class. Put @Reactive() directly above "class ${target.name}", below its other decorators.`,
  );
}
