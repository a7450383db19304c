import { unique } from '../../graph/collections';
import type { Column, Link, SplitFilter, Table } from '../../graph/model';
import { type TriggerSpec, checkTopic } from '../../graph/trigger-specs';
import { conditionSql } from '../sql/condition-sql';
import { quoteText, ref } from '../sql/syntax';
import { filterTermsSql, termSql } from '../sql/term-sql';
import { LIMB, LONGEST_TERM } from '../terms';
import { appendSql, appendTermsSql } from './sqlite-journal';
import { type SqliteSyntax, units } from './sqlite-syntax';

export type Side = 'OLD' | 'NEW' | 't';

/** The statements with which a table's triggers make journal entries. */
export class EntrySql {
  constructor(
    private readonly table: Table,
    private readonly syntax: SqliteSyntax,
    private readonly journal: string,
  ) {}

  /**
   * The statement that adds one journal entry for these versions of a row, which must all have the
   * same link. If the row has a value in an unusual spelling, plain SQL can't trust the filter or
   * the amount, so the entry is always added and has no delta.
   */
  note(
    { topic, link, condition, amount, term, splitFilter, typed = [] }: TriggerSpec,
    sides: readonly Side[],
    { from, when }: { from?: string; when?: string } = {},
  ): string {
    const { syntax } = this;
    const counts = (side: Side): string =>
      conditionSql(condition!, (column) => ref(side, column), syntax);
    const deltaOf = (side: Side): string => {
      const size = amount === 1 ? '1' : `coalesce(${units(amount!, ref(side, amount!))}, 0)`;
      const counted = condition && sides.length > 1 ? `iif(${counts(side)}, ${size}, 0)` : size;
      return side === 'OLD' ? `-${counted}` : counted;
    };
    const termOf = (side: Side): string => {
      const text = termText(term!, splitFilter, side, syntax);
      return condition && sides.length > 1 ? `iif(${counts(side)}, ${text}, '')` : text;
    };
    const read = unique([...typed, ...(typeof amount === 'object' ? [amount] : [])]);
    const unusual = sides.map((side) => this.unusual(read, side)).filter(Boolean);

    const row = sides.at(-1)!;
    const tests = [
      when,
      ...(link.role ? [] : link.columns).map((column) => `${ref(row, column)} IS NOT NULL`),
      condition && `(${[...sides.map(counts), ...unusual].join(' OR ')})`,
    ];
    let delta = 'NULL';
    if (amount ?? term) {
      delta = amount ? sides.map(deltaOf).join(' + ') : sides.map(termOf).join(' || ');
      if (unusual.length > 0) delta = `iif(${unusual.join(' OR ')}, NULL, ${delta})`;
    }
    const entry = `${quoteText(topic)}, ${syntax.key(link, row)}, ${delta}`;
    const where = tests.filter(Boolean).join(' AND ') || 'true';
    const rows = `SELECT ${entry}${from ? ` FROM ${from}` : ''} WHERE ${where}`;
    return (term ? appendTermsSql : appendSql)(this.journal, rows);
  }

  /**
   * Adds a `check` entry for each value in an unusual spelling, so that the engine validates it.
   */
  check(inputs: readonly Column[], isWritten?: (column: Column) => string): string[] {
    const { table } = this;
    const suspects = inputs.map((column) => {
      const tests = [isWritten?.(column), this.unusual([column], 'NEW')]
        .filter(Boolean)
        .join(' AND ');
      const entry = `${quoteText(checkTopic(table, column))}, ${this.syntax.key(table.key, 'NEW')}, NULL`;
      return `SELECT ${entry} WHERE ${tests}`;
    });
    return suspects.length > 0 ? [appendSql(this.journal, suspects.join(' UNION ALL '))] : [];
  }

  unusual(columns: readonly Column[], side: Side): string {
    return this.syntax.anyUnusual(columns, (column) => ref(side, column));
  }
}

/** One row's term. It is empty if the row has no value, and NULL if a term can't hold the value. */
function termText(
  term: Column | Link | 1,
  filter: SplitFilter | undefined,
  side: Side,
  syntax: SqliteSyntax,
): string {
  const sign = side === 'OLD' ? '-' : '+';
  const answers = filter ? ` || ${filterTermsSql(sign, filter, side, syntax)}` : '';
  if (term === 1) return quoteText(`${sign}'0'`) + answers;
  const value = term.is === 'link' ? syntax.key(term, side) : ref(side, term);
  let text: string;
  if (term.is === 'link') text = `iif(length(${value}) <= ${LONGEST_TERM}, ${value}, NULL)`;
  else if (term.type.kind === 'exact') text = `${units(term, value)} || 'e-${term.type.scale}'`;
  else text = limbsOf(value);
  return `iif(${value} IS NULL, '', ${termSql(sign, text)}${answers})`;
}

/** A double as `numeralOf` reads it. Each step is exact, as it only drops bits or moves the point. */
function limbsOf(value: string): string {
  const whole = (number: string): string => `CAST(${number} AS INTEGER)`;
  const below = (number: string): string => `(${number} - ${whole(number)}) * ${LIMB}`;
  const limbs = [value, below(value), below(`(${below(value)})`)];
  const fits = `${value} BETWEEN -9e15 AND 9e15 AND ${limbs[2]} = ${whole(limbs[2])}`;
  return `iif(${fits}, ${limbs.map(whole).join(` || ' ' || `)}, NULL)`;
}
