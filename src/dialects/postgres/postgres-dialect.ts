import type { DataSource, QueryRunner } from 'typeorm';
import { refuseGroupCollations } from '../../graph/connect-running';
import { type NeededIndex, probesIn } from '../../graph/indexes';
import { type Graph, readsClock } from '../../graph/model';
import { makesOwnEntries } from '../../graph/stored-joins';
import { onPostgresClient, postgresPoolSize } from '../../typeorm/postgres-driver';
import type { Capabilities, Channel, Connections, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import { postgresFormat1 } from '../format-1/format-1-postgres';
import { DEFINITIONS, JOURNAL } from '../journal';
import type { Schemas } from '../tenants';
import type { SchemaSql } from '../triggers';
import type { Sleeper, WorkListener } from '../work-listener';
import { PostgresCatalog } from './postgres-catalog';
import { PostgresCodec } from './postgres-codec';
import { type ChannelContext, PostgresChannel } from './postgres-channel';
import { PostgresClient } from './postgres-client';
import { indexesFor } from './postgres-indexes';
import { createJournalSql } from './postgres-journal';
import { journalGuard } from './postgres-journal-guard';
import { DETERMINISTIC_COLLATION, refuseUntypedFilters } from './postgres-limits';
import { PostgresListener } from './postgres-listener';
import { MigrationSql } from './postgres-migration';
import { notesSchema } from './postgres-notes';
import { ColumnParsers } from './postgres-parsers';
import { PostgresQueries } from './postgres-queries';
import { isLockTimeout, isLostRace } from './postgres-races';
import { ReadAheadSql } from './postgres-read-ahead-sql';
import { RightsReader } from './postgres-rights';
import { Shortcuts } from './postgres-shortcuts';
import { PostgresSignals } from './postgres-signals';
import { PostgresSyntax, PreparedSyntax } from './postgres-syntax';
import { TakeSql } from './postgres-take';
import { takeFunction } from './postgres-take-function';
import { PostgresTriggers } from './postgres-triggers';
import { StatementReader } from './statements/statement-reader';

export class PostgresDialect implements Dialect {
  readonly capabilities: Capabilities = {
    locksRows: true,
    missesConcurrentRows: true,
    entriesNameTheirWriter: true,
    losesRaces: true,
    keepsOwnVersions: true,
    savepointBeginsTransaction: false,
    losesCollations: false,
  };
  readonly codec: PostgresCodec;
  readonly schema: SchemaSql;
  readonly indexes: readonly NeededIndex[];
  readonly isLostRace = isLostRace;
  readonly isLockTimeout = isLockTimeout;
  private readonly context: ChannelContext;
  private readonly reader: StatementReader;

  constructor(
    private readonly dataSource: DataSource,
    graph: Graph,
  ) {
    const { tables } = graph;
    const codec = (this.codec = new PostgresCodec(dataSource));
    refuseUntypedFilters(graph, codec);
    refuseGroupCollations(graph, DETERMINISTIC_COLLATION);
    const syntax = new PostgresSyntax(dataSource, codec);
    this.indexes = probesIn(graph).flatMap((probe) => indexesFor(probe, syntax));
    const triggers = new PostgresTriggers(syntax);
    const sets = tables.map((table) => triggers.of(table));
    const migration = new MigrationSql(syntax, graph);
    const definitions = syntax.own(DEFINITIONS);
    this.schema = {
      triggers: sets.length > 0 ? [journalGuard(graph, syntax), takeFunction(syntax), ...sets] : [],
      createJournal: [...createJournalSql(syntax.own(JOURNAL)), ...notesSchema(syntax).up],
      createDefinitions: [
        `CREATE TABLE ${definitions} (fingerprint text PRIMARY KEY, fields text)`,
        `GRANT SELECT ON ${definitions} TO PUBLIC`,
      ],
      format1: postgresFormat1(dataSource, codec, tables),
      own: (table) => syntax.own(table),
      text: (value) => syntax.text(value),
      lock: (replaced) => migration.lock(replaced),
      refill: (refill, journal) => migration.refill(refill, journal),
      dropsTriggers: () => false,
    };
    const catalog = new PostgresCatalog(syntax, tables, sets);
    const take = new TakeSql(syntax, tables, this.schema);
    this.context = {
      syntax,
      codec,
      tables,
      schema: this.schema,
      catalog,
      shortcuts: new Shortcuts(catalog),
      planned: new PostgresQueries(syntax),
      prepared: new PostgresQueries(new PreparedSyntax(dataSource, codec)),
      parsers: new ColumnParsers(codec),
      rights: new RightsReader(syntax, tables),
      take,
      readAhead: new ReadAheadSql(dataSource, codec, graph, take),
      alwaysEchoes: makesOwnEntries(graph),
      hasDueTimes: graph.fields.some(readsClock),
      clearBelow: new Map(),
      successors: new Map(),
      looksFirst: false,
    };
    const entityTables = dataSource.entityMetadatas.filter(({ tableType }) => tableType !== 'view');
    this.reader = new StatementReader(
      this.context,
      entityTables.map(({ tableName }) => tableName),
    );
    onPostgresClient(dataSource, (client) => PostgresSignals.of(client));
  }

  /** Data exceptions, broken constraints, and what a user's trigger raises. */
  isRejectedValue(error: unknown): boolean {
    return /^(22|23|P0|54)/.test(errorCode(error));
  }

  open(runner: QueryRunner): Channel {
    const client = new PostgresClient(runner, this.dataSource, this.context.catalog);
    return new PostgresChannel(client, this.context, this.reader);
  }

  listen(schemas: Schemas | undefined, sleeper: Sleeper): WorkListener {
    return new PostgresListener(this.dataSource, this.context.catalog.homeSql, schemas, sleeper);
  }
}

export function postgresConnections(dataSource: DataSource): Connections {
  const { driver } = dataSource;
  return {
    hasOneConnection: postgresPoolSize(dataSource) === 1,
    needsMutex: false,
    createRunner: driver.createQueryRunner.bind(driver),
    migrate: (_direction, run) => run(),
  };
}
