import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';

export interface SaveSubject {
  readonly entity?: ObjectLiteral;
  readonly metadata: EntityMetadata;
}

export interface SaveObserver {
  /** Before any listener has run: the entities passed in, and those reached by cascades. */
  beforeListeners(subjects: readonly SaveSubject[]): void;
  /** Between the first and the last statement, the rows may be in a state that no caller asked for. */
  writing: boolean;
}

interface Executor {
  readonly queryRunner: ObservedRunner;
  readonly allSubjects: readonly SaveSubject[];
}
type Phase = 'execute' | 'executeInsertOperations' | 'executeRecoverOperations';
type Method = (this: Executor) => Promise<void>;

const OBSERVER = Symbol('observer');
type ObservedRunner = QueryRunner & { [OBSERVER]?: SaveObserver };

let patched = false;

/**
 * Follows a `save`, `remove`, `softRemove` or `recover` on one runner. Events won't do: they are
 * off under `listeners: false`, and none marks where the statements begin and end.
 */
export async function observeSave<T>(
  runner: ObservedRunner,
  observer: SaveObserver,
  save: () => Promise<T>,
): Promise<T> {
  if (!patched) patchExecutor();
  const outer = runner[OBSERVER];
  runner[OBSERVER] = observer;
  try {
    return await save();
  } finally {
    runner[OBSERVER] = outer;
  }
}

function patchExecutor(): void {
  patched = true;
  around('execute', (observer, executor, run) => {
    observer.beforeListeners(executor.allSubjects);
    return run();
  });
  around('executeInsertOperations', (observer, _executor, run) => {
    observer.writing = true;
    return run();
  });
  around('executeRecoverOperations', async (observer, _executor, run) => {
    await run();
    observer.writing = false;
  });
}

function around(
  phase: Phase,
  wrapper: (observer: SaveObserver, executor: Executor, run: () => Promise<void>) => Promise<void>,
): void {
  const prototype = SubjectExecutor.prototype as unknown as Record<Phase, Method>;
  const original = prototype[phase];
  prototype[phase] = function () {
    const observer = this.queryRunner[OBSERVER];
    return observer ? wrapper(observer, this, () => original.call(this)) : original.call(this);
  };
}
