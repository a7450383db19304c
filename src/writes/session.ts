import type { QueryRunner } from 'typeorm';
import type { TransactionMode } from '../dialects/dialect';
import type { Tenant, Visit } from '../dialects/tenants';
import { observeSave } from '../typeorm/save-phases';
import { markTransaction } from '../typeorm/transaction-flags';
import { NONE_AFFECTED, freshen } from './refresh-objects';
import { Line } from './line';
import { Recomputer } from './recomputer';
import { retryingConflicts } from './retry';
import type { Runtime } from './runtime';
import type { Save } from './save';
import { runStatement } from './statements';
import type { Transaction } from './transaction';
import { Transactions } from './transactions';

/** Stands between one query runner and the database, and makes each write whole. */
export class Session {
  readonly line: Line;
  readonly recomputer: Recomputer;
  readonly transactions: Transactions;
  /** The innermost save in progress. */
  save: Save | undefined;
  /** How many callers have been handed its runner and not released it. */
  users = 1;
  statements = 0;

  /** @param enclosing The session whose callback this one was opened in. */
  constructor(
    readonly runtime: Runtime,
    readonly runner: QueryRunner,
    enclosing: Session | undefined,
  ) {
    this.line = new Line(runtime, this);
    this.recomputer = new Recomputer(runtime, runner);
    this.recomputer.schema.changesSchema = enclosing?.recomputer.schema.changesSchema ?? false;
    this.transactions = new Transactions(
      runtime,
      runner,
      this.line,
      this.recomputer,
      enclosing?.transactions,
    );
  }

  query(sql: string, send: () => Promise<unknown>): Promise<unknown> {
    const { line } = this;
    this.statements++;
    const observed = this.runtime.queriesRunUserCode() ? () => line.admitting(send) : send;
    return line.inTurn(() => runStatement(this, sql, observed));
  }

  /** Runs the user's code with the session to itself. Global repositories used there find it. */
  enclose<T>(userCode: () => Promise<T>): Promise<T> {
    return this.line.inLongTurn(() => this.line.admitting(userCode));
  }

  /** Runs the library's own work in the open transaction, or else in a new one. */
  transact<T>(mode: TransactionMode, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return this.line.inTurn(async () => {
      const transaction = this.transactions.current;
      if (!transaction) return this.transactions.alone(mode, work);
      transaction.assertUsable();
      await this.recomputer.settle(transaction);
      return work(transaction);
    });
  }

  /** The same, with the connection pointed at a tenant. */
  visit<T>(
    mode: TransactionMode,
    tenant: Tenant | undefined,
    work: (visit: Visit) => Promise<T>,
  ): Promise<T> {
    return this.transact(mode, () => this.recomputer.context.channel.tenants.visit(tenant, work));
  }

  /** The same, for work that computes stored fields. */
  compute<T>(
    tenant: Tenant | undefined,
    work: (transaction: Transaction, visit: Visit) => Promise<T>,
  ): Promise<T> {
    return this.transact('catch-up', (transaction) =>
      this.recomputer.computeIn(transaction, tenant, (visit) => work(transaction, visit)),
    );
  }

  /** Asks the database something that needs no transaction. */
  look<T>(work: () => Promise<T>): Promise<T> {
    return this.line.inTurn(() => this.line.withConnection(work));
  }

  /** @param shared Other callers may have the runner too. */
  persist<T>(save: Save, shared: boolean, run: () => Promise<T>): Promise<T> {
    const { line } = this;
    const observed = (): Promise<T> => this.observe(save, run);
    if (
      !shared &&
      this.users === 1 &&
      !this.transactions.current &&
      !this.runtime.savesRunUserCode()
    ) {
      return this.persistAlone(save, observed);
    }
    return line.inLongTurn(() => {
      const transaction = this.transactions.current;
      return transaction
        ? this.persistWithin(transaction, save, () => line.admitting(observed))
        : line.admitting(() => this.persistAlone(save, observed));
    });
  }

  awaitsValues(transaction: Transaction, save: Save): void {
    if (transaction.mode === 'write') transaction.unfreshened.push(save);
  }

  /** TypeORM opens the transaction, and its commit computes the values. */
  private async persistAlone<T>(save: Save, run: () => Promise<T>): Promise<T> {
    const { transactions, runtime } = this;
    const { context } = this.recomputer;
    const { commits } = transactions;
    if (runtime.dialect.capabilities.losesRaces) save.rewinds = [];
    markTransaction(this.runner, false);
    const result = await retryingConflicts(context, run, () => {
      if (transactions.commits === commits) save.rewind();
      return transactions.commits === commits;
    });
    if (!save.started && !runtime.attachment.eventual) {
      // There was nothing to write, but the entities may be old copies.
      await this.look(() => freshen(context, [save], NONE_AFFECTED, () => undefined));
    }
    return result;
  }

  private persistWithin<T>(
    transaction: Transaction,
    save: Save,
    run: () => Promise<T>,
  ): Promise<T> {
    transaction.assertUsable();
    save.passesBefore = transaction.passes;
    const write = async (): Promise<T> => {
      const result = await run();
      this.awaitsValues(transaction, save);
      return result;
    };
    return transaction.postpones ? write() : this.transactions.atomically(transaction, write);
  }

  private async observe<T>(save: Save, run: () => Promise<T>): Promise<T> {
    const outer = this.save;
    this.save = save;
    try {
      return await observeSave(this.runner, save, run);
    } finally {
      this.save = outer;
    }
  }
}
