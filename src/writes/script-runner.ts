import { type Statement, controlsTransaction, mayWrite } from '../dialects/statement';
import type { PipelineParts, WritePipeline } from './pipeline';
import type { StatementRouter } from './statement-router';
import type { Transaction } from './transaction';

type SendPart = (sql: string) => Promise<unknown>;

/**
 * Runs a PostgreSQL string of several statements part by part, so that stored fields are computed
 * before each COMMIT in it, and before each part that reads them. Its callers hold the session's lock.
 */
export class ScriptRunner {
  constructor(
    private readonly parts: PipelineParts,
    private readonly pipeline: WritePipeline,
    private readonly router: StatementRouter,
  ) {}

  async run(script: readonly Statement[], send: SendPart): Promise<void> {
    const transaction = this.parts.transactions.current;
    const runAll = async (): Promise<void> => {
      for (const part of script) await this.runPart(part, send);
    };
    if (!transaction && !script.some(controlsTransaction)) return this.pipeline.writeAlone(runAll);

    const isOneWrite = script.every((part) => part.kind === 'read' || mayWrite(part));
    if (!transaction || !isOneWrite || !this.router.mayRecomputeNow(transaction))
      return this.runInBlocks(script, send);
    transaction.assertUsable();
    return this.pipeline.writeWithin(transaction, runAll);
  }

  /**
   * PostgreSQL runs the statements outside `BEGIN … COMMIT` in an implicit transaction. In
   * `INSERT …; BEGIN; UPDATE …`, the BEGIN makes that one explicit, with the INSERT in it.
   */
  private async runInBlocks(script: readonly Statement[], send: SendPart): Promise<void> {
    const { transactions } = this.parts;
    const { pipeline } = this;
    let implicit: Transaction | undefined;
    try {
      for (const part of script) {
        if (!transactions.current && !controlsTransaction(part))
          implicit = await transactions.begin('write', 'statement');
        // Then the part is sent outside a transaction, and gets the database's own error.
        if (implicit && needsExplicitTransaction(part)) await pipeline.rollBack(implicit);
        await this.runPart(part, send);
        if (controlsTransaction(part)) implicit = undefined;
      }
      if (implicit) await pipeline.finishCommit(implicit);
      else await this.bringUpToDate();
    } catch (error) {
      if (implicit && implicit === transactions.current) await pipeline.rollBack(implicit);
      transactions.current?.fail(error);
      throw error;
    }
  }

  /** A part gets no savepoint of its own, because an error ends the whole script. */
  private async runPart(part: Statement, send: SendPart): Promise<void> {
    const route = (): Promise<unknown> => this.router.route(part, () => send(part.sql));
    if (!controlsTransaction(part) || part.kind === 'savepoint') await this.bringUpToDate();
    const transaction = this.parts.transactions.current;
    await (transaction && mayWrite(part) ? transaction.deferring(route) : route());
  }

  private async bringUpToDate(): Promise<void> {
    const transaction = this.parts.transactions.current;
    if (transaction && !transaction.hasFailed && this.router.mayRecomputeNow(transaction))
      await this.pipeline.bringUpToDate(transaction);
  }
}

function needsExplicitTransaction({ savepoint, chains }: Statement): boolean {
  return savepoint !== undefined || chains === true;
}
