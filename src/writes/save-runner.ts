import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { observeSave } from '../typeorm/save-phases';
import { markTransaction } from '../typeorm/transaction-flags';
import type { PipelineParts, WritePipeline } from './pipeline';
import { NONE_AFFECTED, refreshSaved } from './refresh-objects';
import { retryingLostRaces } from './retry';
import { hasUserSubscriber } from './runtime';
import type { SaveCall } from './save-call';
import type { Transaction } from './transaction';

/** Makes all the statements of one `save`, `remove`, `softRemove` or `recover` count as one write. */
export class SaveRunner {
  /** The calls in progress. A listener of one may make another. */
  private readonly calls: SaveCall[] = [];

  constructor(
    private readonly parts: PipelineParts,
    private readonly pipeline: WritePipeline,
  ) {}

  get current(): SaveCall | undefined {
    return this.calls.at(-1);
  }

  /**
   * @param isPrivate The query runner was made for this call, and nobody else has it.
   * @param stockSave TypeORM's own method.
   */
  async run<T>(save: SaveCall, isPrivate: boolean, stockSave: () => Promise<T>): Promise<T> {
    const { runtime, lock, transactions } = this.parts;
    const observed = (): Promise<T> => this.observe(save, stockSave);
    // With no listener or subscriber, nothing can query during a private save. It then needs no lock,
    // and no AsyncLocalStorage, which slows every promise before Node 24.
    const isUndisturbed = isPrivate && !runtime.entitiesRunUserCode && !hasUserSubscriber(runtime);
    if (isUndisturbed && !(await transactions.followDatabase()))
      return this.saveAlone(save, observed);

    return lock.exclusivelyForCallback(async () => {
      const transaction = await transactions.followDatabase();
      if (transaction) return this.saveWithin(transaction, save, observed);
      return lock.reentrantly(() => this.saveAlone(save, observed));
    });
  }

  onEntityWritten(entity: ObjectLiteral, metadata: EntityMetadata): void {
    for (const save of this.calls) save.onEntityWritten(entity, metadata);
  }

  /** If a save has begun the transaction, its entities get their values before the commit. */
  queueRefresh(transaction: Transaction): void {
    if (this.current?.beginCommit()) transaction.refreshLater(this.current);
  }

  /** TypeORM begins the transaction and commits it, and `RecomputeSubscriber` runs before that commit. */
  private async saveAlone<T>(save: SaveCall, run: () => Promise<T>): Promise<T> {
    const { runtime, runner, context, lock, transactions } = this.parts;
    const countCommits = (): number => transactions.commits + transactions.writesCommittedInside;
    const commitsBefore = countCommits();
    if (context.dialect.capabilities.losesRaces) save.allowRewind();
    markTransaction(runner, false);

    const result = await retryingLostRaces(context, run, () => {
      const isUndone = countCommits() === commitsBefore;
      if (isUndone) save.rewind();
      return isUndone;
    });
    if (!save.hasWritten && !runtime.attachment.eventual) {
      // There was nothing to write, but the entities may be old copies.
      const refresh = (): Promise<void> =>
        refreshSaved(context, [save], NONE_AFFECTED, () => undefined);
      await lock.exclusively(() => lock.withConnection(refresh));
    }
    return result;
  }

  private saveWithin<T>(
    transaction: Transaction,
    save: SaveCall,
    run: () => Promise<T>,
  ): Promise<T> {
    transaction.assertUsable();
    const passesBefore = transaction.passes;
    const write = async (): Promise<T> => {
      // The recomputation must wait for queries that a listener has started and not awaited.
      const result = await this.parts.lock.reentrantly(run);
      transaction.refreshLater(save, passesBefore);
      return result;
    };
    return transaction.recomputesAtOnce ? this.pipeline.writeWithin(transaction, write) : write();
  }

  private async observe<T>(save: SaveCall, run: () => Promise<T>): Promise<T> {
    this.calls.push(save);
    try {
      return await observeSave(this.parts.runner, save, run);
    } finally {
      this.calls.splice(this.calls.lastIndexOf(save), 1);
    }
  }
}
