import type { DataSource, QueryRunner } from 'typeorm';
import { type Graph, hasComputedJoins } from '../../graph/model';
import { postgresPoolSize } from '../../typeorm/postgres-driver';
import type { Capabilities, Channel, Connections, Dialect } from '../dialect';
import { errorCode } from '../error-code';
import { postgresFormat1 } from '../format-1/format-1-postgres';
import { DEFINITIONS, JOURNAL } from '../journal';
import type { Statement } from '../statement';
import type { SchemaSql } from '../triggers';
import { PostgresCatalog } from './postgres-catalog';
import { PostgresCodec } from './postgres-codec';
import { type ChannelContext, PostgresChannel } from './postgres-channel';
import { PostgresClient, isLostStatement } from './postgres-client';
import { createJournalSql } from './postgres-journal';
import { journalGuard } from './postgres-journal-guard';
import { refuseUntypedFilters } from './postgres-limits';
import { ColumnParsers } from './postgres-parsers';
import { PostgresQueries } from './postgres-queries';
import { RightsReader } from './postgres-rights';
import { PostgresSyntax, PreparedSyntax } from './postgres-syntax';
import { TakeSql } from './postgres-take';
import { PostgresTriggers } from './postgres-triggers';

// These only say when to look. Where a switch goes unnoticed, taking the entries finds it.
const DEFINES = /^\s*(?:create|alter)\b/i;
const SET = String.raw`(?:(?:^|;)\s*(?:re)?set\s+|\bset\s+(?:local|session)\s+)`;
// The role counts, since a search path usually begins with "$user".
const SETS_PATH = new RegExp(
  String.raw`${SET}(?:search_path|schema|role)\b|set_config\s*\(\s*'(?:search_path|role)'`,
  'i',
);
const SETS_POLICY_INPUT = new RegExp(String.raw`${SET}(?:role\b|"?\w+\.)|set_config`, 'i');

const CONFLICTS = new Set([
  '40001', // serialization_failure
  '40P01', // deadlock_detected
  '55P03', // lock_not_available
]);

export class PostgresDialect implements Dialect {
  readonly capabilities: Capabilities = {
    locksRows: true,
    missesConcurrentRows: true,
    entriesNameTheirWriter: true,
    losesRaces: true,
    savepointBeginsTransaction: false,
  };
  readonly codec: PostgresCodec;
  readonly schema: SchemaSql;
  /** The application drops prepared statements, so none can be kept. */
  deallocates = false;
  readonly indexes = [];
  private readonly context: ChannelContext;

  constructor(
    private readonly dataSource: DataSource,
    graph: Graph,
  ) {
    const { tables } = graph;
    const codec = (this.codec = new PostgresCodec(dataSource));
    refuseUntypedFilters(graph, codec);
    const syntax = new PostgresSyntax(dataSource, codec);
    const triggers = new PostgresTriggers(syntax);
    const sets = tables.map((table) => triggers.of(table));
    const definitions = syntax.own(DEFINITIONS);
    this.schema = {
      triggers: sets.length > 0 ? [journalGuard(graph, syntax), ...sets] : [],
      createJournal: createJournalSql(syntax.own(JOURNAL)),
      createDefinitions: [
        `CREATE TABLE ${definitions} (fingerprint text PRIMARY KEY)`,
        `GRANT SELECT ON ${definitions} TO PUBLIC`,
      ],
      format1: postgresFormat1(dataSource, codec, tables),
      own: (table) => syntax.own(table),
      refill: (names, journal = JOURNAL) => triggers.refillSql(syntax.own(journal), names),
      dropsTriggers: () => false,
    };
    this.context = {
      syntax,
      codec,
      tables,
      schema: this.schema,
      catalog: new PostgresCatalog(syntax, tables, sets),
      planned: new PostgresQueries(syntax),
      prepared: new PostgresQueries(new PreparedSyntax(dataSource, codec)),
      parsers: new ColumnParsers(syntax, tables),
      rights: new RightsReader(syntax, tables),
      take: new TakeSql(syntax, tables, this.schema),
      alwaysEchoes: hasComputedJoins(graph),
      clearBelow: new Map(),
      looksFirst: false,
    };
  }

  switchesTenant(sql: string): boolean {
    const { context } = this;
    if (DEFINES.test(sql)) return false;
    const setsPath = context.syntax.followsSearchPath && SETS_PATH.test(sql);
    context.looksFirst ||= setsPath;
    if (!context.catalog.hasRowSecurity) return setsPath;
    context.rights.noteSettingsIn(sql);
    return setsPath || SETS_POLICY_INPUT.test(sql) || context.catalog.callsVolatile(sql);
  }

  classify(sql: string): Statement {
    const statement = this.context.catalog.classify(sql);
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
    return new PostgresChannel(client, this.context);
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
