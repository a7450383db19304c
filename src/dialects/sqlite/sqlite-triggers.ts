import { unique } from '../../graph/collections';
import { type Column, type Table, isComputed } from '../../graph/table';
import { type Watch, watchesOn } from '../../graph/watches';
import { conditionSql } from '../sql/condition-sql';
import { equalLinks, quote, quoteText, ref } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import { IS_MUTED, appendSql } from './sqlite-journal';
import { sqliteSyntax, units } from './sqlite-syntax';

type Side = 'OLD' | 'NEW' | 't';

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
    { role: 'insert', event: 'AFTER INSERT', body: inserted.map((watch) => note(watch, ['NEW'])) },
    { role: 'delete', event: 'AFTER DELETE', body: deleted.map((watch) => note(watch, ['OLD'])) },
    onUpdate('edit', updated.map(edit)),
    onUpdate('move', updated.map(move)),
    { ...onUpdate('overwrite', updated.map(overwrite)), when: `NOT ${IS_MUTED}` },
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

/** The columns that an update is watched for, and what it then notes. */
interface Reaction {
  readonly columns: readonly Column[];
  readonly body: () => string[];
}

/** SQLite compiles a trigger only into the statements that name its columns. */
function onUpdate(role: string, reactions: readonly Reaction[]): Trigger {
  const active = reactions.filter(({ columns }) => columns.length > 0);
  const columns = unique(active.flatMap((reaction) => reaction.columns));
  return { role, event: `AFTER ${updateOf(columns)}`, body: active.flatMap(({ body }) => body()) };
}

/** The row stays with its owner, so one entry will do. */
function edit(watch: Watch): Reaction {
  const moving = movingColumns(watch);
  const columns = watch.columns.filter((each) => !isComputed(each) && !moving.includes(each));
  const body = (): string[] => {
    const when = changed(columns) + (moving.length > 0 ? ` AND NOT ${changed(moving)}` : '');
    return [note(watch, ['OLD', 'NEW'], { when })];
  };
  return { columns, body };
}

function move(watch: Watch): Reaction {
  const columns = movingColumns(watch);
  return { columns, body: () => bothSides(watch, columns) };
}

/** Someone other than the engine wrote a computed column. */
function overwrite(watch: Watch): Reaction {
  const columns = watch.columns.filter(isComputed);
  return { columns, body: () => bothSides(withoutAmount(watch), columns) };
}

function movingColumns({ own, link }: Watch): readonly Column[] {
  return own ? [] : link.columns;
}

function bothSides(watch: Watch, columns: readonly Column[]): string[] {
  const sides = watch.own ? (['NEW'] as const) : (['OLD', 'NEW'] as const);
  return sides.map((side) => note(watch, [side], { when: changed(columns) }));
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
    body: watches.map((watch) => note(watch, ['t'], { from, when })),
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

/** One entry for these versions of a row, which all have the same link. */
function note(
  { topic, link, condition, amount }: Watch,
  sides: readonly Side[],
  { from, when }: { from?: string; when?: string } = {},
): string {
  const counts = (side: Side): string | undefined =>
    condition && conditionSql(condition, (column) => ref(side, column), sqliteSyntax);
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
  const delta = amount ? sides.map(term).join(' + ') : 'NULL';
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
