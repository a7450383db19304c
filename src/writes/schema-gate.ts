import { UPGRADE_ADVICE, isFormat1 } from '../dialects/format-1/format-1-journal';
import type { TriggersChanged } from '../dialects/journal';
import { schemaProblem } from '../dialects/schema-check';
import type { Context } from '../engine/context';
import { SchemaError } from '../errors';
import { type Runtime, warnOnce } from './runtime';

/** Keeps a session from computing while the database's triggers don't match the entities. */
export class SchemaGate {
  /** A migration must be able to write while the triggers are outdated: it is what mends them. */
  changesSchema = false;
  /** At the last look, the connection reached none of the entities' tables. */
  private wasElsewhere = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly context: Context,
  ) {}

  async problem(): Promise<SchemaError | undefined> {
    const { runtime, context } = this;
    if (runtime.schemaVerified) return undefined;
    const installed = await context.channel.installed();
    const problem = schemaProblem(context.dialect.schema, installed);
    runtime.schemaVerified = !problem;
    this.wasElsewhere = installed.isElsewhere ?? false;
    if (!problem && !this.changesSchema && isFormat1(installed.tables))
      warnOnce(runtime, UPGRADE_ADVICE);
    return problem;
  }

  /** Whether there is a journal to work with. Throws if there should be one. */
  async ready(): Promise<boolean> {
    if (this.context.graph.fields.length === 0) return false;
    const problem = await this.problem();
    if (problem && !this.changesSchema) throw problem;
    return !problem;
  }

  /** The same before a write, which may name a tenant's table from a schema that has none. */
  readyToWrite(): Promise<boolean> {
    return this.ready().catch((error: unknown) => {
      if (error instanceof SchemaError && this.wasElsewhere) return true;
      throw error;
    });
  }

  /** After the database's own error, the transaction can't look at the schema any more. */
  async explainChange({ cause }: TriggersChanged): Promise<SchemaError> {
    this.runtime.schemaVerified = false;
    const problem = cause === undefined ? await this.problem() : undefined;
    return (
      problem ?? new SchemaError('The triggers changed during this write. Try again.', { cause })
    );
  }
}
