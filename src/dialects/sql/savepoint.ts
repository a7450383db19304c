import type { Savepoint } from '../dialect';
import { NAME_PREFIX } from '../journal';

/**
 * Names the library's savepoints by their depth. An error may leave an inner one open, and with one
 * name for both, a rollback to the outer one would stop there.
 */
export abstract class Savepoints {
  private depth = 0;

  onBegin(): void {
    this.depth = 0;
  }

  async set(): Promise<Savepoint> {
    const outerDepth = this.depth++;
    const name = `${NAME_PREFIX}savepoint_${this.depth}`;
    const end = async (ending: Promise<void>): Promise<void> => {
      await ending;
      this.depth = outerDepth;
    };
    await this.run(`SAVEPOINT ${name}`);
    return {
      release: () => end(this.run(`RELEASE ${name}`)),
      rollBack: () => end(this.undo(`ROLLBACK TO ${name}; RELEASE ${name}`)),
    };
  }

  protected abstract run(sql: string): Promise<void>;

  protected abstract undo(script: string): Promise<void>;
}
