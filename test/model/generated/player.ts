import {
  DataSource,
  type DataSourceOptions,
  type EntityManager,
  QueryFailedError,
  type QueryRunner,
} from 'typeorm';
import {
  type ComputedOptions,
  DefinitionError,
  deferred,
  flush,
  status,
  verify,
} from 'typeorm-computed';
import type { Place, TestDatabase } from '../../support/databases';
import { type Case, oneLine } from './case';
import { skipDay, withClock } from './clock';
import { buildEntities, forgettingEntities } from './entities';
import type { Step } from './generate-steps';
import { Oracle } from './oracle';
import type { Field, Schema, Trigger } from './schema';
import { connectionOptions, inProcess } from './setting';
import { takeSnapshot } from './snapshot';
import { type Statement, sqlStatement, toStatement } from './statements';
import { triggerStatements } from './triggers';

export interface Failure {
  readonly subject: Case;
  readonly log: string[];
  readonly error: Error;
}

/** Ends a block that is meant to roll back. */
class Rollback extends Error {}

/** Plays a case on a new database. Resolves to nothing if all went well. */
export async function play(
  database: TestDatabase,
  subject: Case,
  Kind = Player,
): Promise<Failure | undefined> {
  const player = new Kind(subject, await database.create());
  try {
    await forgettingEntities(() => withClock(() => player.play()));
  } catch (error) {
    if (!isRefusedDateFilter(subject, error))
      return { subject, log: player.log, error: error as Error };
  }
}

export class Player {
  /** What has been done, in words. */
  readonly log: string[] = [];
  protected readonly backfill: ComputedOptions['backfill'];
  protected computed!: DataSource;
  /** Stock TypeORM in the same setting. It is the oracle's reader, and the bare connection. */
  protected stock!: DataSource;

  constructor(
    protected readonly subject: Case,
    protected readonly place: Place,
  ) {}

  async play(): Promise<void> {
    const { setting, steps } = this.subject;
    await inProcess(setting, setting.setUpZone, async () => {
      await this.connected({ synchronize: true }, () => this.createTriggers('before start-up'));
    });
    this.log.push('start-up');
    await inProcess(setting, setting.zone, () =>
      this.connected({ synchronize: false }, async () => {
        await this.createTriggers('by the data source');
        await this.createTriggers('by a bare connection');
        for (const step of steps) await this.step(step);
        await this.checkReports();
      }),
    );
  }

  protected dataSourceOf(schema: Schema, synchronize: boolean): DataSource {
    const { setting, dialect } = this.subject;
    return this.place.dataSource(Object.values(buildEntities(schema, dialect, 'computed')), {
      ...connectionOptions(setting, this.place),
      synchronize,
      computed: {
        consistency: setting.eventual ? 'eventual' : 'immediate',
        backfill: this.backfill,
      },
    });
  }

  protected async connected(
    { synchronize, schema = this.subject.schema }: { synchronize: boolean; schema?: Schema },
    work: () => Promise<void>,
  ) {
    const { setting, dialect } = this.subject;
    const options = connectionOptions(setting, this.place);
    const entities = Object.values(buildEntities(schema, dialect, 'stock'));
    const stockOptions = { ...this.place.options, ...options, entities };
    this.computed = this.dataSourceOf(schema, synchronize);
    this.stock = new DataSource(stockOptions as DataSourceOptions);
    try {
      await this.computed.initialize();
      await this.stock.initialize();
      await work();
    } finally {
      for (const each of [this.computed, this.stock]) if (each.isInitialized) await each.destroy();
    }
  }

  protected async createTriggers(created: Trigger['created']): Promise<void> {
    const { schema, dialect } = this.subject;
    const { manager } = created === 'by the data source' ? this.computed : this.stock;
    for (const trigger of schema.triggers.filter((each) => each.created === created)) {
      for (const text of triggerStatements(schema, trigger, dialect)) {
        await this.run(sqlStatement(text), manager, `${created}: `);
      }
    }
  }

  protected async step(step: Step): Promise<void> {
    const { eventual } = this.subject.setting;
    // What has fallen due is left to a later write or a flush if this write is rolled back.
    const isDue = step.isNextDay && this.subject.schema.fields.some(readsClock);
    await this.write(step, this.computed, !eventual && !isDue);
    if (step.scope === 'bare connection' || eventual || isDue) {
      this.log.push('flush');
      await flush(this.computed);
    }
    await this.checkValues();
  }

  /** @param isFresh Inside a transaction, every value must be right after each write. */
  protected async write(step: Step, server: DataSource, isFresh: boolean): Promise<void> {
    const { scope, writes } = step;
    if (step.isNextDay) {
      this.log.push('a day passes');
      skipDay();
    }
    if (scope === 'transaction' || scope === 'deferred')
      return this.allowingRefusal(this.block(step, server, isFresh));
    const isBare = scope === 'bare connection';
    const { manager } = isBare ? this.stock : server;
    for (const write of writes) {
      const statement = toStatement(this.subject, isBare ? { ...write, via: 'sql' } : write);
      await this.allowingRefusal(this.run(statement, manager, isBare ? `${scope}: ` : ''));
    }
  }

  private async block(
    { scope, writes, rollsBack }: Step,
    server: DataSource,
    isFresh: boolean,
  ): Promise<void> {
    const work = async (manager: EntityManager) => {
      for (const write of writes) {
        await this.run(toStatement(this.subject, write), manager, '  ');
        if (isFresh && scope === 'transaction') await this.checkValues(manager.queryRunner);
      }
      if (rollsBack) throw new Rollback('rolled back');
    };
    this.log.push(`${scope}:`);
    await (scope === 'deferred' ? deferred(server, work) : server.transaction(work));
    this.log.push('  committed');
  }

  private run(statement: Statement, manager: EntityManager, prefix: string): Promise<unknown> {
    this.log.push(prefix + statement.text);
    return statement.run(manager);
  }

  private async allowingRefusal(work: Promise<unknown>): Promise<void> {
    await work.catch((error: Error) => {
      if (!(error instanceof Rollback || breaksOwnConstraint(error))) throw error;
      this.log.push(`  undone: ${error.message}`);
    });
  }

  protected async checkValues(runner?: QueryRunner): Promise<void> {
    const snapshot = await takeSnapshot(this.subject, this.stock, runner);
    const wrong = new Oracle(this.subject, snapshot).wrongValues();
    if (wrong.length) throw new Error(wrong.join('\n'));
  }

  protected async checkReports(): Promise<void> {
    const { pending, setAside } = await status(this.computed);
    if (pending !== 0 || setAside.length)
      throw new Error(`status: ${oneLine({ pending, setAside })}`);
    const { mismatches } = await verify(this.computed);
    if (mismatches.length) throw new Error(`verify: ${oneLine(mismatches)}`);
  }
}

const readsClock = (field: Field) => 'formula' in field && field.formula === 'age';

/** A key or a check of the generated schema. Those of the library's own tables don't count. */
function breaksOwnConstraint(error: Error): boolean {
  if (!(error instanceof QueryFailedError) || error.message.includes('typeorm_computed'))
    return false;
  return /^(2350[35]|23514|SQLITE_CONSTRAINT_(PRIMARYKEY|UNIQUE|FOREIGNKEY|CHECK))$/.test(
    error.driverError.code,
  );
}

/** A Date names no one value of a timestamp without a zone, so start-up may refuse such a filter. */
function isRefusedDateFilter({ schema }: Case, error: unknown): boolean {
  const conditions = schema.fields.flatMap((field) => ('where' in field ? field.where.flat() : []));
  return (
    conditions.some(({ kind, operands }) => kind === 'localTime' && operands.length > 0) &&
    error instanceof DefinitionError &&
    /time ?zone|timestamptz/i.test(error.message)
  );
}
