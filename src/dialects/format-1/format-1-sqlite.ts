import type { DataSource, Driver } from 'typeorm';
import { unique } from '../../graph/collections';
import { type Column, type Link, type Table, isComputed } from '../../graph/model';
import { isNumeric, typeNameOf } from '../../graph/value-type';
import { type TriggerSpec, triggerSpecsOn } from '../../graph/trigger-specs';
import { JOURNAL } from '../journal';
import { type ConditionSyntax, conditionSql } from '../sql/condition-sql';
import { type Syntax, equalLinks, quote, quoteText, ref } from '../sql/syntax';
import { isBlob } from '../sqlite/sqlite-codec';
import { keyCollation } from '../sqlite/sqlite-collations';
import { NOTES_SCHEMA } from '../sqlite/sqlite-notes';
import { IS_BACKFILL } from '../sqlite/sqlite-states';
import type { SchemaSql } from '../triggers';
import { FORMAT_1_JOURNAL } from './format-1-journal';
import { format1Triggers } from './format-1-names';

type Side = 'OLD' | 'NEW' | 't';
type Trigger = [role: string, event: string, when: string, body: string[]];
type Reaction = [columns: readonly Column[], body: string[]];

export function sqliteFormat1(dataSource: DataSource, syntax: Syntax): SchemaSql['format1'] {
  const triggers = new Format1SqliteTriggers(syntax, dataSource.driver);
  return {
    triggers: format1Triggers(dataSource, (table) => {
      const sql = triggers.of(table);
      return { sql, size: sql.length };
    }),
    nameOf: (table) => table,
    upgrade: {
      up: [`ALTER TABLE ${FORMAT_1_JOURNAL} RENAME TO ${JOURNAL}`, ...NOTES_SCHEMA.up],
      down: [
        ...NOTES_SCHEMA.down,
        `DELETE FROM ${JOURNAL} WHERE ${IS_BACKFILL}`,
        `ALTER TABLE ${JOURNAL} RENAME TO ${FORMAT_1_JOURNAL}`,
      ],
    },
  };
}

class Format1SqliteTriggers {
  private readonly conditions: ConditionSyntax;

  constructor(
    private readonly syntax: Syntax,
    driver: Driver,
  ) {
    this.conditions = {
      table: (table) => syntax.table(table),
      comparable: (_column, value) => value,
      literal: (column, { given, value }) =>
        literal(
          column,
          column.type.kind === 'time'
            ? driver.preparePersistentValue(given, column.metadata)
            : value,
        ),
      ilike: (value, pattern) => `upper(${value}) LIKE upper(${pattern})`,
    };
  }

  of(table: Table): string[] {
    const { inserted, updated, deleted } = triggerSpecsOn(table);
    const muted = `NOT EXISTS (SELECT 1 FROM ${FORMAT_1_JOURNAL} WHERE state = 1)`;
    const triggers: Trigger[] = [
      ['insert', 'AFTER INSERT', '', inserted.map((spec) => this.note(spec, ['NEW']))],
      ['delete', 'AFTER DELETE', '', deleted.map((spec) => this.note(spec, ['OLD']))],
      onUpdate(
        'edit',
        '',
        updated.map((spec) => this.edit(spec)),
      ),
      onUpdate(
        'move',
        '',
        updated.map((spec) => this.bothSides(spec, movingColumns(spec))),
      ),
      onUpdate(
        'overwrite',
        muted,
        updated.map((spec) => this.bothSides(withoutAmount(spec), spec.columns.filter(isComputed))),
      ),
      ...this.onReplace(table, deleted.map(withoutAmount)),
    ];
    return triggers
      .filter(([, , , body]) => body.length > 0)
      .map(([role, event, when, body]) =>
        [
          `CREATE TRIGGER "_${role}" ${event} ON ${this.syntax.table(table)}${when && ` WHEN ${when}`}`,
          'BEGIN',
          ...body.map((sql) => `  ${sql};`),
          'END',
        ].join('\n'),
      );
  }

  private edit(spec: TriggerSpec): Reaction {
    const moving = movingColumns(spec);
    const columns = spec.columns.filter((each) => !isComputed(each) && !moving.includes(each));
    const when = changed(columns) + (moving.length > 0 ? ` AND NOT ${changed(moving)}` : '');
    return [columns, [this.note(spec, ['OLD', 'NEW'], when)]];
  }

  private bothSides(spec: TriggerSpec, columns: readonly Column[]): Reaction {
    const sides: Side[] = spec.own ? ['NEW'] : ['OLD', 'NEW'];
    return [columns, sides.map((side) => this.note(spec, [side], changed(columns)))];
  }

  private onReplace(table: Table, specs: readonly TriggerSpec[]): Trigger[] {
    const { uniques, indices } = table.metadata;
    const constraints = [...uniques, ...indices.filter(({ isUnique }) => isUnique)]
      .map(({ columns }) => columns.map((column) => table.column(column)))
      .filter((columns) => columns.length > 0);
    const keys = [table.key.columns, ...constraints];
    const collides = keys
      .map((columns) =>
        columns.map((each) => `${ref('t', each)} = ${ref('NEW', each)}`).join(' AND '),
      )
      .sort()
      .join(' OR ');
    const from = ` FROM ${this.syntax.table(table)} AS t`;
    const trigger = (role: string, event: string, when: string): Trigger => [
      role,
      event,
      `EXISTS (SELECT 1${from} WHERE ${when})`,
      specs.map((spec) => this.note(spec, ['t'], when, from)),
    ];
    const itself = equalLinks('t', table.key, 'OLD', table.key);
    return [
      trigger('displace_insert', 'BEFORE INSERT', `(${collides})`),
      trigger(
        'displace_update',
        `BEFORE ${updateOf(keys.flat())}`,
        `(${collides}) AND NOT (${itself})`,
      ),
    ];
  }

  private note(
    { topic, link, condition, amount }: TriggerSpec,
    sides: Side[],
    when = '',
    from = '',
  ): string {
    const counts = (side: Side): string =>
      conditionSql(condition!, (column) => ref(side, column), this.conditions);
    const term = (side: Side): string => {
      const size = amount === 1 ? '1' : `coalesce(${units(amount!, ref(side, amount!))}, 0)`;
      const counted = condition && sides.length > 1 ? `iif(${counts(side)}, ${size}, 0)` : size;
      return side === 'OLD' ? `-${counted}` : counted;
    };
    const row = sides.at(-1)!;
    const tests = [
      when,
      ...link.columns.map((column) => `${ref(row, column)} IS NOT NULL`),
      condition && `(${sides.map(counts).join(' OR ')})`,
    ];
    return (
      `INSERT INTO ${FORMAT_1_JOURNAL} (topic, key, delta) SELECT ${quoteText(topic)}, ` +
      `${key(link, row)}, ${amount ? sides.map(term).join(' + ') : 'NULL'}${from} ` +
      `WHERE ${tests.filter(Boolean).join(' AND ')} ` +
      `ON CONFLICT (state, topic, key) DO UPDATE SET delta = delta + excluded.delta`
    );
  }
}

function key({ columns }: Link, row: Side): string {
  const parts = columns.map((column) => keyPart(column, ref(row, column)));
  if (parts.length === 1) return parts[0];
  const isWhole = columns.map((column) => `${ref(row, column)} IS NOT NULL`).join(' AND ');
  return `CASE WHEN ${isWhole} THEN json_array(${parts.join(', ')}) END`;
}

function keyPart(column: Column, value: string): string {
  if (isBlob(column)) return `nullif(hex(${value}), '')`;
  return keyCollation(column)?.name === 'NOCASE' ? `lower(${value})` : `CAST(${value} AS TEXT)`;
}

function onUpdate(role: string, when: string, reactions: readonly Reaction[]): Trigger {
  const active = reactions.filter(([columns]) => columns.length > 0);
  const event = `AFTER ${updateOf(active.flatMap(([columns]) => columns))}`;
  return [role, event, when, active.flatMap(([, body]) => body)];
}

function updateOf(columns: readonly Column[]): string {
  if (columns.some(({ metadata }) => metadata.asExpression)) return 'UPDATE';
  return `UPDATE OF ${unique(columns.map(({ name }) => quote(name)))
    .sort()
    .join(', ')}`;
}

function changed(columns: readonly Column[]): string {
  const test = (column: Column): string =>
    `${ref('OLD', column)} IS NOT ${ref('NEW', column)}${column.metadata.collation ? ' COLLATE BINARY' : ''}`;
  return `(${columns.map(test).join(' OR ')})`;
}

function movingColumns({ own, link }: TriggerSpec): readonly Column[] {
  return own ? [] : link.columns;
}

function withoutAmount(spec: TriggerSpec): TriggerSpec {
  return { ...spec, amount: undefined };
}

function units({ type }: Column, value: string): string {
  return type.kind === 'exact' && type.scale > 0
    ? `CAST(round(${value} * 1e${type.scale}) AS INTEGER)`
    : `CASE typeof(${value}) WHEN 'integer' THEN ${value} ELSE CAST(round(${value}) AS INTEGER) END`;
}

function literal(column: Column, value: unknown): string {
  if (value === null) return 'NULL';
  if (value instanceof Uint8Array) return `X'${Buffer.from(value).toString('hex')}'`;
  const text = (value as string | number).toString();
  const numeric = isNumeric(column.type) || typeNameOf(column.metadata) === 'boolean';
  if (numeric && /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text)) return text;
  return text.split('\0').map(quoteText).join(' || char(0) || ');
}
