import { inspect } from 'node:util';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { Connections, Dialect } from '../dialects/dialect';
import type { Context } from '../engine/context';
import type { Fault } from '../engine/faults';
import { DefinitionError } from '../errors';
import type { Field, Graph } from '../graph/model';
import { carriedBy } from './carried-options';
import type { Change, RecordedChange } from './changes';
import type { CallbackScopes } from './locking/callback-scopes';
import type { FifoMutex } from './locking/fifo-mutex';

export type ChangeListener = (changes: readonly Change[]) => unknown;

/** What `withComputed` keeps for a data source, across `initialize()` and `destroy()`. */
export interface Attachment {
  readonly eventual: boolean;
  /** Backfills are left to `watch`, `flush` and `rebuild`. */
  readonly fillsInBackground: boolean;
  readonly lockTimeout: number;
  readonly listeners: Set<ChangeListener>;
  catchesUpOnStart: boolean;
  /** Present while the data source is initialized. */
  runtime?: Runtime;
}

/** The class-validator rules on stored fields. */
export interface CommitRules {
  readonly fields: ReadonlySet<Field>;
  /** Rejects with a `ValidationFailedError` if a changed value breaks one. */
  check(
    manager: EntityManager,
    changes: readonly RecordedChange[],
    context: Context,
  ): Promise<void>;
}

/** What the sessions of one initialized data source share. */
export interface Runtime {
  readonly attachment: Attachment;
  readonly dataSource: DataSource;
  readonly graph: Graph;
  readonly dialect: Dialect;
  readonly connections: Connections;
  /** Present where sessions queue for one connection. */
  readonly connectionMutex: FifoMutex | undefined;
  readonly scopes: CallbackScopes;
  readonly commitRules: CommitRules;
  /** The library's own members of `dataSource.subscribers`. */
  readonly ownSubscribers: readonly object[];
  /** An entity has a listener or a custom rule, which may query in the middle of a save. */
  readonly entitiesRunUserCode: boolean;
  /** The database has been found to have a journal, and triggers under which this process may write. */
  schemaVerified: boolean;
  /** At the last look, a migration had replaced the definitions that this process has. */
  isOutdated: boolean;
  /** What `warnOnce` has said. */
  readonly warnings: Set<string>;
  /** What `destroy()` must close beside the pool. */
  readonly onDestroy: Set<() => Promise<void>>;
  /** Holds a transaction begun by `dataSource.query('BEGIN')`, which all callers then join. */
  sharedRunner?: QueryRunner;
  /** How many commits have failed and been rolled back by us. The ROLLBACK that each caller then sends is ignored. */
  abandonedCommits: number;
}

export const attachments = new WeakMap<DataSource, Attachment>();

/** Every copy of this package in the process can see this mark, but only its own attachments. */
const WRAPPED = Symbol.for('typeorm-computed.wrapped');

export function registerAttachment(dataSource: DataSource, attachment: Attachment): void {
  attachments.set(dataSource, attachment);
  Object.defineProperty(dataSource, WRAPPED, { value: true });
}

export function isWrapped(dataSource: DataSource): boolean {
  return WRAPPED in dataSource;
}

export function attachmentOf(dataSource: DataSource): Attachment {
  const attachment = attachments.get(dataSource);
  if (attachment) return attachment;
  if (typeof (dataSource as Partial<DataSource> | undefined)?.initialize !== 'function') {
    throw new DefinitionError(`Expected a DataSource, not ${inspect(dataSource, { depth: -1 })}.`);
  }
  throw new DefinitionError(
    `This data source has no computed fields set up. ${whyUnwrapped(dataSource)}`,
  );
}

/** The remedy for a data source without an attachment. It advises `withComputed` only if that isn't in use. */
export function whyUnwrapped(dataSource: DataSource): string {
  if (isWrapped(dataSource)) {
    return `It was set up by another copy of typeorm-computed. Use one copy, for the command too: 'npm ls typeorm-computed' lists them.`;
  }
  if (carriedBy(dataSource.options)) {
    return `Its options ask for them, but went unnoticed. Give those options to the constructor, not to setOptions(), and use one copy of TypeORM: 'npm ls typeorm' lists them.`;
  }
  return `Wrap it in withComputed() before initialize(), in the application and in the file that TypeORM's command line loads.`;
}

export function runtimeOf(dataSource: DataSource): Runtime {
  const { runtime } = attachmentOf(dataSource);
  if (runtime) return runtime;
  throw new DefinitionError('This data source is not initialized. Await its initialize() first.');
}

/**
 * Whether the application has a subscriber for one of these events, or for any if none is named.
 * That is asked each time, because subscribers can be pushed later, as NestJS does.
 */
export function hasUserSubscriber(runtime: Runtime, ...events: string[]): boolean {
  return runtime.dataSource.subscribers.some(
    (subscriber) =>
      !runtime.ownSubscribers.includes(subscriber) &&
      (events.length === 0 || events.some((event) => event in subscriber)),
  );
}

export function hasQuerySubscriber(runtime: Runtime): boolean {
  return hasUserSubscriber(runtime, 'beforeQuery', 'afterQuery');
}

export function warn({ dataSource }: Runtime, message: string): void {
  dataSource.logger.log('warn', `typeorm-computed: ${message}`);
}

export function warnOnce(runtime: Runtime, message: string): void {
  if (!runtime.warnings.has(message)) warn(runtime, message);
  runtime.warnings.add(message);
}

export function warnOfFaults(runtime: Runtime, faults: readonly Fault[]): void {
  if (faults.length === 0) return;
  warn(runtime, `${faults.length} set aside, the first because ${faults[0].error.message}`);
}

export function warnOfUncheckedRules(runtime: Runtime): void {
  if (runtime.commitRules.fields.size === 0) return;
  warnOnce(
    runtime,
    `some writes were committed before the rules on stored fields could be checked. That happens with a ` +
      `COMMIT in a procedure or on the driver's own client, and with a read or a COMMIT that writes.`,
  );
}

export function warnOfLongTransaction(runtime: Runtime): void {
  if (!runtime.dialect.capabilities.keepsOwnVersions) return;
  warnOnce(
    runtime,
    `a transaction has recomputed stored fields after each of hundreds of writes. Each time that it writes ` +
      `the same total takes longer than the last. Use deferred(), which computes once, at the end.`,
  );
}
