import { aggregateOf } from '../../graph/aggregates';
import { memoize } from '../../graph/collections';
import { type RollupField, type Through, aggregatedRows } from '../../graph/model';
import { keepsNotes, totalsOf } from '../../graph/steps';
import type { Aggregated, Key, Values } from '../store';
import { MOST_TERMS } from '../terms';
import { type ValueOf, columnsOf, conditionSql } from './condition-sql';
import { OrderSql } from './order-sql';
import { forOwners, relatedRows } from './related-rows';
import { RollupRows, totalSql } from './rollup-rows';
import { type Syntax, allOfSql, equalLinks, quote, ref, refs } from './syntax';

/** Reading fewer rows than this costs about as much as keeping a note of their totals. */
const ROWS_OF_A_LARGE_OWNER = 32;

/** The statements behind the methods of `Store` that take a rollup. The first parameter has the keys. */
export class RollupQueries {
  constructor(private readonly syntax: Syntax) {}

  /** `aggregatedFrom` reads the rows of this and the next two. */
  readonly aggregate = memoize((field: RollupField): string => this.aggregateSql(field, false));

  readonly patchedAggregate = memoize((field: RollupField): string =>
    this.aggregateSql(field, true),
  );

  readonly subtotals = memoize((field: RollupField): string => {
    const { syntax } = this;
    const { table, condition, origin } = aggregatedRows(field);
    const { to } = origin.hop;
    const totals = totalsOf(field)!.map((total) => totalSql(total, field, syntax, columnsOf('t')));
    const rows = allOfSql(
      syntax.keyIn(to, 't'),
      condition && conditionSql(condition, columnsOf('t'), syntax),
    );
    return `SELECT ${syntax.key(to, 't')}, NULL, ${totals.join(', ')} FROM ${syntax.table(table)} AS t WHERE ${rows} GROUP BY ${refs('t', to)}`;
  });

  readonly occurrences = memoize((field: RollupField): string => {
    const count = new RollupRows(field, this.syntax, false).occurrences(MOST_TERMS + 1);
    return forOwners(field, this.syntax, count);
  });

  /** Takes one key, and selects a row if it passes. */
  readonly passes = memoize(
    (through: Through): string =>
      `SELECT 1 WHERE ${conditionSql(through, foreignKeyIn(through, this.syntax), this.syntax)}`,
  );

  /** Selects a JSON array of keys beside the owner's. */
  rank(field: RollupField, limit: number): string {
    const { syntax } = this;
    const { table } = aggregatedRows(field);
    const alias = `t${field.path.length}`;
    const order = aggregateOf(field).ranking?.(field)?.order ?? field.order!;
    const orderBy = new OrderSql(syntax, table, columnsOf(alias)).orderBy(order);
    const rows = relatedRows(field, syntax, ({ condition }) => condition);
    const keys = `SELECT ${syntax.key(table.key, alias)} AS item FROM ${rows}${orderBy}`;
    return forOwners(
      field,
      syntax,
      syntax.list(Number.isFinite(limit) ? `${keys} LIMIT ${Math.floor(limit)}` : keys),
    );
  }

  /** `ownersFrom` reads its rows. @param among As for `Store.missingOwners`. */
  missingOwners(field: RollupField, among: readonly Key[] | number | undefined): string {
    const { syntax } = this;
    const { from, to } = field.path[0].origin.hop;
    const values = to.columns.map((column, index) =>
      syntax.dbValue(from.columns[index], ref('t', column)),
    );
    const rows = this.orphans(field, typeof among === 'object');
    const most = typeof among === 'number' ? ` LIMIT ${among}` : '';
    return `SELECT ${syntax.key(to, 't')}, ${values.join(', ')} FROM ${rows} GROUP BY ${refs('t', to)}${most}`;
  }

  /** Two writers insert their owners in the same order, so that neither holds one which the other waits for. */
  readonly insertOwners = memoize((field: RollupField): string => {
    const { from, to } = field.path[0].origin.hop;
    const key = from.columns.map(({ name }) => quote(name)).join(', ');
    const named = `SELECT DISTINCT ${refs('t', to)} FROM ${this.orphans(field, true)} ORDER BY ${refs('t', to)}`;
    return `INSERT INTO ${this.syntax.table(field.table)} (${key}) ${named} ON CONFLICT (${key}) DO NOTHING`;
  });

  /** The SQL after FROM for the rows `t` that count, and whose owner doesn't exist. */
  private orphans({ table, path: [rows] }: RollupField, takesKeys: boolean): string {
    const { syntax } = this;
    const { from, to } = rows.origin.hop;
    const tests = allOfSql(
      takesKeys && syntax.keyIn(to, 't'),
      ...to.columns.map((column) => `${ref('t', column)} IS NOT NULL`),
      rows.condition && conditionSql(rows.condition, columnsOf('t'), syntax),
      `NOT EXISTS (SELECT 1 FROM ${syntax.table(table)} AS t0 WHERE ${equalLinks('t0', from, 't', to)})`,
    );
    return `${syntax.table(rows.table)} AS t WHERE ${tests}`;
  }

  private aggregateSql(field: RollupField, isPatched: boolean): string {
    const { syntax } = this;
    const results = aggregateOf(field).select(new RollupRows(field, syntax, isPatched), field);
    // The rows that don't count are included, since they take as long to read.
    const all = relatedRows(field, syntax, () => undefined);
    const isLarge = `(SELECT CAST(1 AS TEXT) FROM ${all} LIMIT 1 OFFSET ${ROWS_OF_A_LARGE_OWNER - 1})`;
    return forOwners(field, syntax, [keepsNotes(field) ? isLarge : 'NULL', ...results].join(', '));
  }
}

/** The columns of a row that holds, as its foreign key, the key in the first parameter. */
export function foreignKeyIn({ branch }: Through, syntax: Syntax): ValueOf {
  const { from } = branch.origin.hop;
  return (column) => syntax.keyValue(from, syntax.parameter, from.columns.indexOf(column));
}

export function aggregatedFrom(rows: readonly Values[]): Aggregated[] {
  return rows.map(([owner, isLarge, ...results]) => ({
    owner: owner as Key,
    results,
    isLarge: isLarge !== null,
  }));
}

/** Lays the rows of `missingOwners` out as rows of the owners' table. */
export function ownersFrom({ table }: RollupField, rows: readonly Values[]): Values[] {
  return rows.map(([key, ...columns]) => {
    const values: Values = table.slots.map(() => null);
    values[table.key.slot] = key;
    table.key.columns.forEach(({ slot }, index) => (values[slot] = columns[index]));
    return values;
  });
}
