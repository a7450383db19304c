import type { Savepoint } from '../dialect';
import { NAME_PREFIX } from '../journal';

/** One name serves all, because a statement that names it means the innermost of that name. */
const NAME = `${NAME_PREFIX}savepoint`;

export async function setSavepoint(run: (sql: string) => Promise<void>): Promise<Savepoint> {
  await run(`SAVEPOINT ${NAME}`);
  return {
    release: () => run(`RELEASE ${NAME}`),
    rollBack: () => run(`ROLLBACK TO ${NAME}; RELEASE ${NAME}`),
  };
}
