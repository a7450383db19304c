import { type DataSource, QueryResult, type QueryRunner } from 'typeorm';
import type { TransactionMode } from '../dialects/dialect';
import type { Tenant, Visit } from '../dialects/tenants';
import type { Context } from '../engine/context';
import type { CatchUp } from './catch-up';
import { SessionLock } from './locking/session-lock';
import { type PipelineParts, WritePipeline } from './pipeline';
import { Recomputer } from './recomputer';
import { type Runtime, hasQuerySubscriber, runtimeOf } from './runtime';
import { SaveRunner } from './save-runner';
import { SchemaGate } from './schema-gate';
import { ScriptRunner } from './script-runner';
import { NO_RESULT, StatementRouter } from './statement-router';
import type { Transaction } from './transaction';
import { TransactionManager } from './transaction-manager';

/** One call of a query runner's `query`. */
export interface Query {
  readonly sql: string;
  readonly hasValues: boolean;
  /** The caller wants a `QueryResult`, and not only the rows. */
  readonly isStructured: boolean;
  /** Calls TypeORM's own method, with the whole text or with one part of it. */
  send(part?: string): Promise<unknown>;
}

// A property, because a WeakMap would keep each short-lived session alive until a full collection.
const SESSION = Symbol('session');
type ManagedRunner = QueryRunner & { [SESSION]?: Session };

/** All that the library keeps for one query runner. Every way into the pipeline starts here. */
export class Session implements PipelineParts {
  readonly context: Context;
  readonly lock: SessionLock;
  readonly schema: SchemaGate;
  readonly transactions: TransactionManager;
  readonly recomputer: Recomputer;
  readonly pipeline = new WritePipeline(this);
  readonly saves = new SaveRunner(this, this.pipeline);
  private readonly router = new StatementRouter(this, this.pipeline, this.saves);

  /** @param enclosing The session in whose callback this one is opened. */
  constructor(
    readonly runtime: Runtime,
    readonly runner: ManagedRunner,
    enclosing: Session | undefined,
  ) {
    const { graph, dialect, dataSource } = runtime;
    const channel = dialect.open(runner);
    this.context = { graph, dialect, channel, driver: dataSource.driver, codec: dialect.codec };
    this.lock = new SessionLock(runtime, runner);
    this.schema = new SchemaGate(runtime, this.context, enclosing?.schema);
    this.transactions = new TransactionManager(
      runtime,
      runner,
      channel,
      this.lock,
      enclosing?.transactions,
    );
    this.recomputer = new Recomputer(runtime, this.context, this.schema);
    runner[SESSION] = this;
  }

  query(query: Query): Promise<unknown> {
    const { lock, transactions } = this;
    const { channel } = this.context;
    // A subscriber to query events may itself query, while this statement holds the lock.
    const send = (part?: string): Promise<unknown> =>
      hasQuerySubscriber(this.runtime)
        ? lock.reentrantly(() => query.send(part))
        : query.send(part);

    return lock.exclusively(async () => {
      if (this.runner.isReleased && !transactions.current) return query.send();
      await transactions.followDatabase();
      const statements = await channel.statementsIn(query.sql, query.hasValues);
      const host = statements[0].kind === 'read' ? this.hostOfReads() : undefined;
      if (host) return host.query(query);
      if (statements.length > 1) {
        await new ScriptRunner(this, this.pipeline, this.router).run(statements, send);
        // TypeORM drops the results of a script.
        return query.isStructured ? new QueryResult() : undefined;
      }
      const result = await this.router.route(statements[0], () => send());
      if (result !== NO_RESULT) return result;
      const empty = channel.emptyResult();
      return query.isStructured ? Object.assign(new QueryResult(), empty) : empty.raw;
    });
  }

  /** Recomputes, refreshes and validates, so that the COMMIT which follows finds nothing left to do. */
  beforeCommit(): Promise<void> {
    return this.lock.exclusively(async () => {
      const transaction = await this.transactions.followDatabase();
      if (!transaction) return;
      this.saves.queueRefresh(transaction);
      await this.pipeline.prepareCommit(transaction);
    });
  }

  /** Runs the application's code with the session to itself. Global repositories used there find it. */
  runCallback<T>(callback: () => Promise<T>): Promise<T> {
    return this.lock.exclusivelyForCallback(() => this.lock.reentrantly(callback));
  }

  /** Runs the library's own work in the open transaction, or else in a new one. */
  transact<T>(mode: TransactionMode, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return this.lock.exclusively(async () => {
      const transaction = await this.transactions.followDatabase();
      if (!transaction) return this.pipeline.writeAlone(work, mode);
      transaction.assertUsable();
      await this.pipeline.bringUpToDate(transaction);
      return work(transaction);
    });
  }

  /** Like `transact`, with the connection pointed at a tenant. */
  visit<T>(
    mode: TransactionMode,
    tenant: Tenant | undefined,
    work: (visit: Visit) => Promise<T>,
  ): Promise<T> {
    return this.transact(mode, () => this.context.channel.tenants.visit(tenant, work));
  }

  /** Like `visit`, for work that computes stored fields. */
  compute<T>(
    tenant: Tenant | undefined,
    work: (catchUp: CatchUp, visit: Visit) => Promise<T>,
  ): Promise<T> {
    return this.transact('catch-up', (transaction) =>
      this.recomputer.computeIn(transaction, tenant, work),
    );
  }

  /** Asks the database something that needs no transaction. */
  withConnection<T>(work: () => Promise<T>): Promise<T> {
    return this.lock.exclusively(() => this.lock.withConnection(work));
  }

  /**
   * On SQLite, the session whose callback is running, if it is another. A lazy relation keeps the query
   * runner that loaded its entity. Read inside a later transaction, it would wait for that transaction.
   */
  private hostOfReads(): Session | undefined {
    const { connectionMutex, scopes } = this.runtime;
    if (!connectionMutex || this.transactions.current || this.saves.current) return undefined;
    const host = sessionOf(scopes.innermost()?.runner);
    return host !== this && host?.transactions.current ? host : undefined;
  }
}

/** Undefined for a replica's query runner, and for that of a data source that isn't wrapped. */
export function sessionOf(runner: ManagedRunner | undefined): Session | undefined {
  return runner?.[SESSION];
}

/** Runs `work` in the session of a query runner, or else in that of a new one. */
export async function withSession<T>(
  dataSource: DataSource,
  given: QueryRunner | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  runtimeOf(dataSource);
  const own = sessionOf(given);
  if (own) return work(own);
  const runner = dataSource.createQueryRunner();
  try {
    return await work(sessionOf(runner)!);
  } finally {
    await runner.release();
  }
}
