import { UPGRADE_ADVICE, isFormat1 } from '../dialects/format-1/format-1-journal';
import { OvertakenByMigration, type TriggersChanged } from '../dialects/journal';
import { schemaProblem, successorOf } from '../dialects/schema-check';
import type { Context } from '../engine/context';
import { SchemaError } from '../errors';
import { type Runtime, warnOnce } from './runtime';

const OUTDATED =
  `a migration has replaced the definitions that this process has. It computes only the stored fields that ` +
  `haven't changed, and leaves the rest to a process with the new entities. Deploy those.`;

/** How the database's triggers compare with the entities. */
export interface Standing {
  /** Absent if they match. */
  readonly problem?: SchemaError;
  /** They did match until a migration replaced them. The process may write, but not catch up. */
  readonly isOutdated?: boolean;
  /** The connection reaches none of the entities' tables. */
  readonly isElsewhere?: boolean;
}

/** Keeps a session from computing what the database's triggers and the entities disagree on. */
export class SchemaGate {
  private changing: boolean;
  private migrating: boolean;

  /** @param enclosing That of the session in whose callback this session was opened. */
  constructor(
    private readonly runtime: Runtime,
    private readonly context: Context,
    enclosing: SchemaGate | undefined,
  ) {
    this.changing = enclosing?.changing ?? false;
    this.migrating = enclosing?.migrating ?? false;
  }

  /** The session changes the schema. It may write while the triggers are outdated, since a migration is what mends them. */
  get isChanging(): boolean {
    return this.changing;
  }

  /** It runs migrations or `synchronize`, and not just a statement that changes the schema. */
  get isMigrating(): boolean {
    return this.migrating;
  }

  beginMigrating(): void {
    this.changing = this.migrating = true;
  }

  /** Runs a statement that may create or drop triggers, after which they must be checked again. */
  async change<T>(send: () => Promise<T>): Promise<T> {
    this.changing = true;
    const result = await send();
    this.runtime.schemaVerified = false;
    return result;
  }

  /** Asks the database, whatever it has said before. */
  async look(): Promise<Standing> {
    const { runtime, context, changing } = this;
    const installed = await context.channel.installed();
    const problem = schemaProblem(context.dialect.schema, installed);
    const successor = problem && successorOf(context.dialect.schema, installed);
    // Halfway through a series of migrations, the tables may lack what our unchanged fields read.
    runtime.schemaVerified = !problem || (!this.migrating && !!successor?.length);
    runtime.isOutdated = false;
    if (successor) this.noteOutdated();
    if (!problem && !changing && isFormat1(installed.tables)) warnOnce(runtime, UPGRADE_ADVICE);
    return { problem, isOutdated: runtime.isOutdated, isElsewhere: installed.isElsewhere };
  }

  noteOutdated(): void {
    this.runtime.isOutdated = true;
    if (!this.migrating) warnOnce(this.runtime, OUTDATED);
  }

  /** Why the process can't compute every stored field, if it can't. */
  async problem(): Promise<SchemaError | undefined> {
    const { schemaVerified, isOutdated } = this.runtime;
    return schemaVerified && !isOutdated ? undefined : (await this.look()).problem;
  }

  /** Whether there is a journal to catch up with. Throws if there should be one. */
  async ready(): Promise<boolean> {
    if (this.context.graph.fields.length === 0) return false;
    const problem = await this.problem();
    if (problem && !this.changing) throw problem;
    return !problem;
  }

  /** Whether a write has a journal to work with. Throws if it must be refused. */
  async readyToWrite(): Promise<boolean> {
    const { runtime, context } = this;
    if (context.graph.fields.length === 0) return false;
    if (runtime.schemaVerified) return true;
    const { problem, isOutdated, isElsewhere } = await this.look();
    if (!problem || isOutdated || this.changing) return runtime.schemaVerified;
    // A write may name a tenant's table while the search path leads to no tables at all.
    if (isElsewhere) return true;
    throw problem;
  }

  allowsWrites(): Promise<boolean> {
    return this.readyToWrite().then(
      () => true,
      (error: unknown) => (error instanceof SchemaError ? false : Promise.reject(error as Error)),
    );
  }

  /** Says what is wrong if it can. After an error from the database, the transaction can't look any more. */
  async explainChange({ cause }: TriggersChanged): Promise<SchemaError> {
    this.runtime.schemaVerified = false;
    const problem = cause === undefined ? await this.problem() : undefined;
    return (
      problem ??
      new OvertakenByMigration(
        'The triggers changed during this transaction. Try again, unless a temporary table hides a watched one.',
        { cause },
      )
    );
  }
}
