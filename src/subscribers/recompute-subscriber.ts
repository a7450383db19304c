import type { EntitySubscriberInterface, TransactionCommitEvent } from 'typeorm';
import { isInNestedTransaction } from '../typeorm/transaction-flags';
import { hasUserSubscriber } from '../writes/runtime';
import { sessionOf } from '../writes/session';

/** Recomputes the parents' aggregates, depth-first, and checks their rules before TypeORM commits. */
export class RecomputeSubscriber implements EntitySubscriberInterface {
  beforeTransactionCommit({ queryRunner }: TransactionCommitEvent): Promise<void> | void {
    const session = sessionOf(queryRunner);
    if (!session || isInNestedTransaction(queryRunner)) return;
    // TypeORM runs subscribers concurrently, and the application's may be about to write. Then the
    // query-runner hook does this work, when the COMMIT statement arrives after all of them.
    if (hasUserSubscriber(session.runtime, 'beforeTransactionCommit')) return;
    return session.beforeCommit();
  }
}
