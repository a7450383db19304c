import { DefinitionError } from '../errors';
import { reportProblem, type Validate } from '../reactive/members';
import { describeDecimal } from '../reactive/objects/class-transformer';
import { createReactiveClass } from '../reactive/objects/reactive-class';
import { brief } from '../reactive/platform';
import { extendStructuredClone } from '../reactive/structured-clone';
import type { Class } from '../reactive/values';
import { isDeclaredEntity, moveDeclarations } from '../typeorm/object-declarations';
import { requireLegacyDecorators } from './legacy-decorators';

/**
 * The options of {@link Reactive}.
 *
 * @example
 * const options: ReactiveOptions = { validate: 'save' };
 */
export interface ReactiveOptions {
  /**
   * When the class-validator rules of the class are enforced. `'assign'` checks each assignment and
   * each write. `'save'` checks writes only, so that `validate()` and a `ValidationPipe` see every
   * violation. `false` checks nothing. The default is that of a `@Reactive` base class, or `'assign'`.
   */
  readonly validate?: Validate;
}

/**
 * Tracks the fields of a class, so that its getters follow them in memory, and enforces its
 * class-validator rules. Cached getters, `@Memo` methods and computed setters need it; other stored
 * fields don't. It replaces the class by a subclass, so it goes below the other class decorators.
 *
 * @example
 * \@Entity()
 * \@Reactive()
 * class Player {
 *   \@PrimaryGeneratedColumn() id!: number;
 *   \@Column('integer') \@Max(100) score!: number;
 * }
 */
export function Reactive(options: ReactiveOptions = {}): <T extends Class>(target: T) => T {
  if (typeof options === 'function') {
    throw new DefinitionError(
      `Write @Reactive() with its parentheses, on ${(options as Class).name}.`,
    );
  }
  return <T extends Class>(target: T, context?: unknown): T => {
    requireLegacyDecorators('@Reactive()', context);
    const problem = problemOf(target, options);
    if (problem) reportProblem(target, `${target.name} ${problem}`);
    const reactive = createReactiveClass(target, options.validate);
    moveDeclarations(target, reactive);
    extendStructuredClone();
    describeDecimal();
    return reactive as T;
  };
}

function problemOf(target: Class, { validate, ...others }: ReactiveOptions): string | undefined {
  if (isDeclaredEntity(target)) {
    return `has @Reactive() above its @Entity() or @ChildEntity(). Move @Reactive() below it, directly above "class ${target.name}".`;
  }
  const [stray] = Object.keys(others);
  if (stray) return `gives @Reactive() the option "${stray}". Its only option is validate.`;
  if ([undefined, 'assign', 'save', false].includes(validate)) return undefined;
  return `has @Reactive({ validate: ${brief(validate)} }). Use 'assign', 'save' or false.`;
}
