import type { DataSource, Driver } from 'typeorm';
import { Decimal } from '../../fields/decimal';
import type { Column, Operand, Table } from '../../graph/model';
import { type TriggerSpec, triggerSpecsOn } from '../../graph/trigger-specs';
import { JOURNAL } from '../journal';
import type { PostgresCodec } from '../postgres/postgres-codec';
import { notesSchema } from '../postgres/postgres-notes';
import { PostgresSyntax } from '../postgres/postgres-syntax';
import { asSingle, byteaText, dollarQuote } from '../postgres/postgres-text';
import { IS_BACKFILL } from '../postgres/postgres-writers';
import { type ConditionSyntax, conditionSql } from '../sql/condition-sql';
import { equalLinks, ref } from '../sql/syntax';
import type { SchemaSql, MigrationStep } from '../triggers';
import { FORMAT_1_JOURNAL, renamedTopics } from './format-1-journal';
import { format1Triggers } from './format-1-names';

/** The triggers of format 1 don't fire for an UPDATE that begins with this comment. */
export const FORMAT_1_MUTE = '/* typeorm-computed */';

type Side = 'o' | 'n';

const EVENTS = {
  insert: 'REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT',
  update:
    'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT ' +
    `WHEN (pg_trigger_depth() > 0 OR NOT starts_with(current_query(), '${FORMAT_1_MUTE}'))`,
  delete: 'REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT',
  truncate: 'FOR EACH STATEMENT',
};

export function postgresFormat1(
  dataSource: DataSource,
  codec: PostgresCodec,
  tables: readonly Table[],
): SchemaSql['format1'] {
  const syntax = new Format1Syntax(dataSource, codec);
  const triggers = new Format1PostgresTriggers(syntax, dataSource.driver);
  return {
    triggers: format1Triggers(dataSource, (table) => ({ sql: triggers.of(table), size: 4 })),
    nameOf: (table) => tables.find(({ name }) => name === table)?.metadata.tablePath ?? table,
    upgrade: upgradeOf(syntax, tables),
  };
}

/** The upgrade renames the journal instead of creating a new one, which keeps the grants on it. */
function upgradeOf(syntax: PostgresSyntax, tables: readonly Table[]): MigrationStep {
  const journal = syntax.own(JOURNAL);
  const notes = notesSchema(syntax);
  const pairs = renamedTopics(tables).map(
    (pair) => `(${pair.map((each) => syntax.text(each)).join(', ')})`,
  );
  const rename = (from: string, to: string): string[] =>
    pairs.length === 0
      ? []
      : [
          `UPDATE ${journal} SET topic = ${to} FROM (VALUES ${pairs.join(', ')}) AS topics (later, earlier) WHERE topic = ${from}`,
        ];
  return {
    up: [
      `ALTER TABLE ${syntax.own(FORMAT_1_JOURNAL)} RENAME TO ${JOURNAL}`,
      `ALTER TABLE ${journal} ALTER delta TYPE text`,
      ...notes.up,
      ...rename('earlier', 'later'),
    ],
    down: [
      `ALTER TABLE ${journal} DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY`,
      `DELETE FROM ${journal} WHERE ${IS_BACKFILL}`,
      ...notes.down,
      `ALTER TABLE ${journal} ALTER delta TYPE numeric USING NULL`,
      ...rename('later', 'earlier'),
      `ALTER TABLE ${journal} RENAME TO ${FORMAT_1_JOURNAL}`,
    ],
  };
}

/** Format 1's SQL for keys. Under the default settings it gives the same keys as format 2. */
class Format1Syntax extends PostgresSyntax {
  protected override keyPart(column: Column, value: string): string {
    const isCast = ['bytea', 'real', 'double precision'].includes(this.codec.typeOf(column));
    return isCast ? `${value}::text` : super.keyPart(column, value);
  }
}

class Format1PostgresTriggers {
  private readonly conditions: ConditionSyntax = {
    table: (table) => this.syntax.table(table),
    comparable: (_column, value) => value,
    literal: (column, operand) => this.literal(column, operand),
    ilike: (value, pattern) => `${value} ILIKE ${pattern}`,
  };

  constructor(
    private readonly syntax: PostgresSyntax,
    private readonly driver: Driver,
  ) {}

  of(table: Table): string[] {
    const { syntax } = this;
    const signature = `${syntax.own('')}()`;
    const settings = 'SET jit = off SET enable_hashjoin = off SET enable_hashagg = off';
    const path = `(SELECT string_agg(quote_ident(name), ', ') FROM unnest(current_schemas(false)) AS name)`;
    const pin = `${syntax.text(`ALTER FUNCTION ${signature} SET search_path = `)} || ${path}`;
    return [
      `CREATE FUNCTION ${signature} RETURNS trigger LANGUAGE plpgsql ${settings} AS ${dollarQuote(this.body(table))}`,
      ...(syntax.followsSearchPath ? [`DO ${dollarQuote(` BEGIN EXECUTE ${pin}; END `)}`] : []),
      ...Object.entries(EVENTS).map(
        ([event, options]) =>
          `CREATE TRIGGER "_${event}" AFTER ${event.toUpperCase()} ON ${syntax.table(table)} ` +
          `${options} EXECUTE FUNCTION ${signature}`,
      ),
    ];
  }

  private body(table: Table): string {
    const { inserted, updated, deleted } = triggerSpecsOn(table);
    const pairs = `old_rows AS o FULL JOIN new_rows AS n ON ${equalLinks('o', table.key, 'n', table.key)}`;
    const changes = updated.flatMap((spec) => {
      const differs = changed([...new Set([...table.key.columns, ...spec.columns])]);
      const sides: Side[] = spec.own ? ['n'] : ['o', 'n'];
      return sides.map((side) => this.note(spec, side, differs));
    });
    return `
#variable_conflict use_column
BEGIN
  IF TG_OP = 'INSERT' THEN
${this.append(
  'new_rows AS n',
  inserted.map((spec) => this.note(spec, 'n')),
)}
  ELSIF TG_OP = 'UPDATE' THEN
${this.append(pairs, changes)}
  ELSIF TG_OP = 'DELETE' THEN
${this.append(
  'old_rows AS o',
  deleted.map((spec) => this.note(spec, 'o')),
)}
  ELSE
    INSERT INTO ${this.syntax.own(FORMAT_1_JOURNAL)} (topic, key) VALUES ('refill', ${this.syntax.text(table.name)});
  END IF;
  RETURN NULL;
END
`;
  }

  private append(rows: string, notes: readonly string[]): string {
    if (notes.length === 0) return '    NULL;';
    return `    INSERT INTO ${this.syntax.own(FORMAT_1_JOURNAL)} (topic, key, delta)
    SELECT note.topic, note.key, sum(note.delta) FROM ${rows}, LATERAL (VALUES
      ${notes.join(',\n      ')}
    ) AS note (topic, key, delta, applies)
    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;`;
  }

  private note({ topic, link, condition, amount }: TriggerSpec, row: Side, when?: string): string {
    const scale = amount !== 1 && amount?.type.kind === 'exact' ? amount.type.scale : 0;
    const size =
      amount === 1 ? '1' : amount && `coalesce(${ref(row, amount)}, 0)::numeric * 1e${scale}`;
    const delta = size ? (row === 'o' ? '-' : '') + size : 'NULL::numeric';
    const counts =
      condition && conditionSql(condition, (column) => ref(row, column), this.conditions);
    const applies = [when, counts].filter(Boolean).join(' AND ') || 'true';
    const key = this.syntax.key(link, row);
    return `(${this.syntax.text(topic)} COLLATE "C", (${key}) COLLATE "C", ${delta}, ${applies})`;
  }

  private literal(column: Column, { given, value }: Operand): string {
    if (value === null) return 'NULL';
    if (typeof value === 'number' && column.type.kind === 'exact' && Number.isFinite(value)) {
      return String(value);
    }
    const isTime = column.type.kind === 'time';
    const bound: unknown = isTime
      ? this.driver.preparePersistentValue(given, column.metadata)
      : value;
    return this.syntax.text(textOf(column, this.driver.normalizeType(column.metadata), bound));
  }
}

function changed(columns: readonly Column[]): string {
  const row = (side: Side): string =>
    columns
      .map((each) => ref(side, each) + (each.type.kind === 'exact' ? '' : '::text COLLATE "C"'))
      .join(', ');
  return `(${row('o')}) IS DISTINCT FROM (${row('n')})`;
}

function textOf({ metadata }: Column, type: string, value: unknown): string {
  if (value instanceof Uint8Array) return byteaText(value);
  if (Array.isArray(value)) return `{${value.map(elementOf).join()}}`;
  if (metadata.isArray) return String(value);
  if (type === 'boolean') return String(Boolean(value));
  if (type === 'real') return String(asSingle(Number(value)));
  if (type === 'double precision') return String(Number(value));
  if (type === 'numeric') return new Decimal(value as string).toFixed();
  if (type === 'time without time zone') return String(value).replace(/^\d\d:\d\d$/, '$&:00');
  if (type === 'uuid') return String(value).toLowerCase();

  const isTimeAsText = metadata.type === 'timestamptz' && typeof value === 'string';
  const time = isTimeAsText && Number.isFinite(Date.parse(value)) ? new Date(value) : value;
  if (!(time instanceof Date)) return String(value);
  const step = 10 ** Math.max(0, 3 - (metadata.precision ?? 6));
  const isZoned = type === 'timestamp with time zone';
  const offset = isZoned ? 0 : time.getTimezoneOffset() * 60_000;
  const iso = new Date(Math.round(time.getTime() / step) * step - offset).toISOString();
  return iso.replace('Z', isZoned ? '000Z' : '000');
}

function elementOf(item: unknown): string {
  const text = String(item);
  return /^$|^null$|[\s{},"\\]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
}
