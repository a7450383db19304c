import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { Connections, Dialect } from '../dialects/dialect';
import { DefinitionError } from '../errors';
import type { Field, Graph } from '../graph/model';
import type { Context } from '../engine/context';
import type { Change, RecordedChange } from './changes';
import type { Scopes } from './scope';
import type { Session } from './session';
import type { Turns } from './turns';

export type ChangeListener = (changes: readonly Change[]) => unknown;

/** What `withComputed` keeps for a data source, across `initialize()` and `destroy()`. */
export interface Attachment {
  readonly eventual: boolean;
  readonly lockTimeout: number;
  readonly listeners: Set<ChangeListener>;
  catchesUpOnStart: boolean;
  /** Present while the data source is initialized. */
  runtime?: Runtime;
}

/** What the sessions of one initialized data source share. */
export interface Runtime {
  readonly attachment: Attachment;
  readonly dataSource: DataSource;
  readonly graph: Graph;
  readonly dialect: Dialect;
  readonly connections: Connections;
  /** Present where callers must take turns at one connection. */
  readonly connectionTurns: Turns | undefined;
  readonly scopes: Scopes<Session>;
  readonly fieldsWithRules: ReadonlySet<Field>;
  checkRules(
    manager: EntityManager,
    changes: readonly RecordedChange[],
    context: Context,
  ): Promise<void>;
  /** Listeners or rules may query in the middle of a save. */
  savesRunUserCode(): boolean;
  queriesRunUserCode(): boolean;
  schemaVerified: boolean;
  /** What `warnOnce` has said. */
  readonly warnings: Set<string>;
  /** Holds a transaction begun by `dataSource.query('BEGIN')`, which all callers then join. */
  shared?: Session;
}

export const attachments = new WeakMap<DataSource, Attachment>();

// A property, because a WeakMap would keep each short-lived session alive until a full collection.
export const SESSION = Symbol('session');
export type ManagedRunner = QueryRunner & { [SESSION]?: Session };

export function sessionOf(runner: ManagedRunner): Session | undefined {
  return runner[SESSION];
}

export function attachmentOf(dataSource: DataSource): Attachment {
  const attachment = attachments.get(dataSource);
  if (attachment) return attachment;
  throw new DefinitionError(
    'This data source has no computed fields set up. Wrap it in withComputed() before initialize().',
  );
}

export function runtimeOf(dataSource: DataSource): Runtime {
  const { runtime } = attachmentOf(dataSource);
  if (runtime) return runtime;
  throw new DefinitionError('This data source is not initialized. Await its initialize() first.');
}

/** Runs `work` in the session of a runner, or else in a new one. */
export async function withSession<T>(
  dataSource: DataSource,
  given: QueryRunner | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  runtimeOf(dataSource);
  const own = given && sessionOf(given);
  if (own) return work(own);
  const runner = dataSource.createQueryRunner();
  try {
    return await work(sessionOf(runner)!);
  } finally {
    await runner.release();
  }
}

export function warn({ dataSource }: Runtime, message: string): void {
  dataSource.logger.log('warn', `typeorm-computed: ${message}`);
}

export function warnOnce(runtime: Runtime, message: string): void {
  if (!runtime.warnings.has(message)) warn(runtime, message);
  runtime.warnings.add(message);
}
