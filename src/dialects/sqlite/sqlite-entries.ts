import { unique } from '../../graph/collections';
import type { Column, Table } from '../../graph/model';
import { type TriggerSpec, checkTopic } from '../../graph/trigger-specs';
import { conditionSql } from '../sql/condition-sql';
import { quoteText, ref } from '../sql/syntax';
import { appendSql } from './sqlite-journal';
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
    { topic, link, condition, amount, typed = [] }: TriggerSpec,
    sides: readonly Side[],
    { from, when }: { from?: string; when?: string } = {},
  ): string {
    const { syntax } = this;
    const counts = (side: Side): string =>
      conditionSql(condition!, (column) => ref(side, column), syntax);
    const term = (side: Side): string => {
      const size = amount === 1 ? '1' : `coalesce(${units(amount!, ref(side, amount!))}, 0)`;
      const counted = condition && sides.length > 1 ? `iif(${counts(side)}, ${size}, 0)` : size;
      return side === 'OLD' ? `-${counted}` : counted;
    };
    const read = unique([...typed, ...(typeof amount === 'object' ? [amount] : [])]);
    const unusual = sides.map((side) => this.unusual(read, side)).filter(Boolean);

    const row = sides.at(-1)!;
    const tests = [
      when,
      ...link.columns.map((column) => `${ref(row, column)} IS NOT NULL`),
      condition && `(${[...sides.map(counts), ...unusual].join(' OR ')})`,
    ];
    let delta = amount ? sides.map(term).join(' + ') : 'NULL';
    if (amount && unusual.length > 0) delta = `iif(${unusual.join(' OR ')}, NULL, ${delta})`;
    const entry = `${quoteText(topic)}, ${syntax.key(link, row)}, ${delta}`;
    const where = tests.filter(Boolean).join(' AND ');
    return appendSql(this.journal, `SELECT ${entry}${from ? ` FROM ${from}` : ''} WHERE ${where}`);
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
