import type { DataSource, QueryRunner } from 'typeorm';
import type { Graph } from '../../graph/model';
import { postgresPoolSize } from '../../typeorm/postgres-driver';
import type { Channel, Connections, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import type { Statement } from '../statement';
import type { SchemaSql } from '../triggers';
import { PostgresCatalog } from './postgres-catalog';
import { PostgresCells } from './postgres-cells';
import { PostgresChannel } from './postgres-channel';
import { PostgresClient, isLostStatement } from './postgres-client';
import { createJournalSql } from './postgres-journal';
import { PostgresQueries } from './postgres-queries';
import type { StoreQueries } from './postgres-store';
import { PostgresSyntax, PreparedSyntax } from './postgres-syntax';
import { PostgresTriggers } from './postgres-triggers';

const CONFLICTS = new Set([
  '40001', // serialization_failure
  '40P01', // deadlock_detected
  '55P03', // lock_not_available
]);

export class PostgresDialect implements Dialect {
  readonly concurrentWriters = true;
  readonly cells: PostgresCells;
  readonly schema: SchemaSql;
  /** The application drops prepared statements, so none can be kept. */
  deallocates = false;
  private readonly queries: StoreQueries;
  private readonly catalog: PostgresCatalog;

  constructor(
    private readonly dataSource: DataSource,
    { tables }: Graph,
  ) {
    this.cells = new PostgresCells(dataSource.driver);
    const syntax = new PostgresSyntax(dataSource, this.cells);
    const triggers = new PostgresTriggers(syntax);
    const sets = tables.map((table) => triggers.of(table));
    this.queries = {
      planned: new PostgresQueries(syntax),
      prepared: new PostgresQueries(new PreparedSyntax(dataSource, this.cells)),
    };
    this.catalog = new PostgresCatalog(syntax, triggers, tables, sets);
    this.schema = {
      triggers: sets,
      createJournal: createJournalSql(this.catalog.journal),
      dropJournal: `DROP TABLE ${this.catalog.journal}`,
      refill: (names) => triggers.refillSql(names),
      dropsTriggers: () => false,
    };
  }

  classify(sql: string): Statement {
    const statement = this.catalog.classify(sql);
    const isUtility = statement.kind === 'other' || statement.kind === 'schema';
    this.deallocates ||= isUtility && /\b(discard\s+all|deallocate)\b/i.test(sql);
    return statement;
  }

  isConflict(error: unknown): boolean {
    return (
      (CONFLICTS.has(errorCode(error)) && !this.isLockTimeout(error)) || isLostStatement(error)
    );
  }

  /** It shares its code with NOWAIT, and its message is translated. */
  isLockTimeout(error: unknown): boolean {
    const { routine } = Object(error) as { routine?: string };
    return errorCode(error) === '55P03' && routine === 'ProcessInterrupts';
  }

  /** Data exceptions, broken constraints, and what a user's trigger raises. */
  isRejectedValue(error: unknown): boolean {
    return /^(22|23|P0|54)/.test(errorCode(error));
  }

  open(runner: QueryRunner): Channel {
    const client = new PostgresClient(runner, this.dataSource, this);
    return new PostgresChannel(client, this.catalog, this.queries, this.cells);
  }
}

export function postgresConnections(dataSource: DataSource): Connections {
  const { driver } = dataSource;
  return {
    single: postgresPoolSize(dataSource) === 1,
    unpooled: false,
    createRunner: driver.createQueryRunner.bind(driver),
    migrate: (_direction, run) => run(),
  };
}
