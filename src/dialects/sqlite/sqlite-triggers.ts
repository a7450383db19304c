import { type Column, type Table, isComputed } from '../../graph/table';
import { type Watch, unique, watchesOn } from '../../graph/watches';
import { conditionSql } from '../sql/condition-sql';
import { equalLinks, quote, quoteText, ref } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import { IS_MUTED, appendSql } from './sqlite-journal';
import { sqliteSyntax, units } from './sqlite-syntax';

interface Trigger {
  readonly role: string;
  readonly event: string;
  readonly when?: string;
  readonly body: readonly string[];
}

/**
 * A trigger names only its own table and the journal: one that named another table would make
 * that table's rebuild fail.
 */
export function sqliteTriggers(table: Table): TriggerSet {
  const { inserted, updated, deleted } = watchesOn(table);
  const triggers = [
    { role: 'insert', event: 'AFTER INSERT', body: inserted.map((watch) => note(watch, 'NEW')) },
    { role: 'delete', event: 'AFTER DELETE', body: deleted.map((watch) => note(watch, 'OLD')) },
    onUpdate('update', updated, (column) => !isComputed(column)),
    { ...onUpdate('overwrite', updated.map(withoutAmount), isComputed), when: `NOT ${IS_MUTED}` },
    ...onReplace(table, deleted.map(withoutAmount)),
  ].filter(({ body }) => body.length > 0);

  const sql = (name: string): string[] =>
    triggers.map((trigger) => createSql(name, table, trigger));
  const name = triggerSetName(table, sql(''));
  const drop = triggers.map(({ role }) => dropTriggerSql(`${name}_${role}`));
  return { name, table: table.name, size: triggers.length, create: sql(name), drop };
}

export function dropTriggerSql(name: string): string {
  return `DROP TRIGGER IF EXISTS ${quote(name)}`;
}

function createSql(name: string, table: Table, { role, event, when, body }: Trigger): string {
  const head = `CREATE TRIGGER ${quote(`${name}_${role}`)} ${event} ON ${sqliteSyntax.table(table)}`;
  return [
    when ? `${head} WHEN ${when}` : head,
    'BEGIN',
    ...body.map((sql) => `  ${sql};`),
    'END',
  ].join('\n');
}

function onUpdate(
  role: string,
  watches: readonly Watch[],
  covers: (column: Column) => boolean,
): Trigger {
  const body = watches.flatMap((watch) => {
    const columns = watch.columns.filter(covers);
    if (columns.length === 0) return [];
    const when = changed(columns);
    const after = note(watch, 'NEW', { when });
    return watch.own ? [after] : [note(watch, 'OLD', { when }), after];
  });
  const columns = unique(watches.flatMap((watch) => watch.columns.filter(covers)));
  return { role, event: `AFTER ${updateOf(columns)}`, body };
}

/**
 * `OR REPLACE` deletes the rows in its way without firing delete triggers. These run first and ask
 * for fresh computations, which does no harm if the rows turn out to stay.
 */
function onReplace(table: Table, watches: readonly Watch[]): Trigger[] {
  const { uniques, indices } = table.metadata;
  const constraints = [...uniques, ...indices.filter(({ isUnique }) => isUnique)]
    .map(({ columns }) => columns.map((column) => table.column(column)))
    .filter((columns) => columns.length > 0);
  const keys = [table.key.columns, ...constraints];
  const collides = keys
    .map((columns) => columns.map((column) => `${ref('t', column)} = ${ref('NEW', column)}`))
    .map((tests) => tests.join(' AND '))
    .sort()
    .join(' OR ');
  const from = `${sqliteSyntax.table(table)} AS t`;
  const trigger = (role: string, event: string, when: string): Trigger => ({
    role,
    event,
    when: `EXISTS (SELECT 1 FROM ${from} WHERE ${when})`,
    body: watches.map((watch) => note(watch, 't', { from, when })),
  });
  const itself = equalLinks('t', table.key, 'OLD', table.key);
  return [
    trigger('displace_insert', 'BEFORE INSERT', `(${collides})`),
    trigger(
      'displace_update',
      `BEFORE ${updateOf(unique(keys.flat()))}`,
      `(${collides}) AND NOT (${itself})`,
    ),
  ];
}

function note(
  watch: Watch,
  row: 'OLD' | 'NEW' | 't',
  { from, when }: { from?: string; when?: string } = {},
): string {
  const { topic, link, condition, amount } = watch;
  const size = amount === 1 ? '1' : amount && `coalesce(${units(amount, ref(row, amount))}, 0)`;
  const delta = size ? `${row === 'OLD' ? '-' : ''}${size}` : 'NULL';
  const tests = [
    when,
    ...link.columns.map((column) => `${ref(row, column)} IS NOT NULL`),
    condition && conditionSql(condition, (column) => ref(row, column), sqliteSyntax),
  ];
  const entry = `${quoteText(topic)}, ${sqliteSyntax.key(link, row)}, ${delta}`;
  return appendSql(
    `SELECT ${entry}${from ? ` FROM ${from}` : ''} WHERE ${tests.filter(Boolean).join(' AND ')}`,
  );
}

function changed(columns: readonly Column[]): string {
  const tests = columns.map((column) => {
    const exactly = column.metadata.collation ? ' COLLATE BINARY' : '';
    return `${ref('OLD', column)} IS NOT ${ref('NEW', column)}${exactly}`;
  });
  return `(${tests.join(' OR ')})`;
}

function updateOf(columns: readonly Column[]): string {
  // No statement names a generated column, though any may change it.
  if (columns.some(({ metadata }) => metadata.asExpression)) return 'UPDATE';
  return `UPDATE OF ${columns
    .map(({ name }) => quote(name))
    .sort()
    .join(', ')}`;
}

function withoutAmount(watch: Watch): Watch {
  return { ...watch, amount: undefined };
}
