import { UPGRADE_ADVICE, isFormat1 } from '../dialects/format-1/format-1-journal';
import type { TriggersChanged } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-check';
import type { Context } from '../engine/context';
import { SchemaError } from '../errors';
import { type Runtime, warnOnce } from './runtime';

/** Keeps a session from computing while the database's triggers don't match the entities. */
export class SchemaGate {
  /** At the last look, the connection reached none of the entities' tables. */
  private wasElsewhere = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly context: Context,
    private changing = false,
  ) {}

  /** The session changes the schema. It may write while the triggers are outdated, since a migration is what mends them. */
  get isChanging(): boolean {
    return this.changing;
  }

  expectChanges(): void {
    this.changing = true;
  }

  /** Runs a statement that may create or drop triggers, after which they must be checked again. */
  async change<T>(send: () => Promise<T>): Promise<T> {
    this.expectChanges();
    const result = await send();
    this.runtime.schemaVerified = false;
    return result;
  }

  async problem(): Promise<SchemaError | undefined> {
    const { runtime, context } = this;
    if (runtime.schemaVerified) return undefined;
    const installed = await context.channel.installed();
    const problem = schemaProblem(context.dialect.schema, installed);
    runtime.schemaVerified = !problem;
    this.wasElsewhere = installed.isElsewhere ?? false;
    if (!problem && !this.changing && isFormat1(installed.tables))
      warnOnce(runtime, UPGRADE_ADVICE);
    return problem;
  }

  /** Whether there is a journal to work with. Throws if there should be one. */
  async ready(): Promise<boolean> {
    if (this.context.graph.fields.length === 0) return false;
    const problem = await this.problem();
    if (problem && !this.changing) throw problem;
    return !problem;
  }

  /** Like `ready`, but a write may name a tenant's table while the search path leads to no tables at all. */
  readyToWrite(): Promise<boolean> {
    return this.ready().catch((error: unknown) => {
      if (error instanceof SchemaError && this.wasElsewhere) return true;
      throw error;
    });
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
      new SchemaError(
        'The triggers changed during this write. Try again, unless a temporary table hides a watched one.',
        { cause },
      )
    );
  }
}
