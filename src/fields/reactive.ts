import { reportProblem } from '../reactive/members';
import { createReactiveClass } from '../reactive/objects/reactive-class';
import type { Class } from '../reactive/values';
import { isDeclaredEntity, moveDeclarations } from '../typeorm/object-declarations';

/**
 * Tracks the fields of a class, and checks its class-validator rules on assignment. Every class
 * that declares `@Computed`, `@Rollup` or instance `@Memo` members needs it, entity or not. It goes
 * below `@Entity()` or `@ChildEntity()`.
 *
 * @example
 * \@Entity()
 * \@Reactive()
 * class Player {
 *   \@PrimaryGeneratedColumn() id!: number;
 *   \@Column('integer') \@Max(100) score!: number;
 * }
 */
export function Reactive(): <T extends Class>(target: T) => T {
  return <T extends Class>(target: T): T => {
    if (isDeclaredEntity(target)) {
      reportProblem(
        target,
        `${target.name} has @Reactive() above its @Entity() or @ChildEntity(). Move @Reactive() below it, directly above "class ${target.name}".`,
      );
    }
    const reactive = createReactiveClass(target);
    moveDeclarations(target, reactive);
    return reactive as T;
  };
}
