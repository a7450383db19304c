import type { Savepoint } from '../dialect';
import { NAME_PREFIX } from '../journal';

/**
 * Names the library's savepoints by their depth. An error may leave an inner one open, and with one
 * name for both, a rollback to the outer one would stop there.
 */
export class Savepoints {
  private depth = 0;

  constructor(private readonly run: (sql: string) => Promise<void>) {}

  onBegin(): void {
    this.depth = 0;
  }

  async set(): Promise<Savepoint> {
    const outerDepth = this.depth++;
    const name = `${NAME_PREFIX}savepoint_${this.depth}`;
    const end = async (sql: string): Promise<void> => {
      await this.run(sql);
      this.depth = outerDepth;
    };
    await this.run(`SAVEPOINT ${name}`);
    return {
      release: () => end(`RELEASE ${name}`),
      rollBack: () => end(`ROLLBACK TO ${name}; RELEASE ${name}`),
    };
  }
}
