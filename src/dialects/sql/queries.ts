import { memoize } from '../../graph/collections';
import type { Link, Slot, Table } from '../../graph/model';
import type { Key, KeyRange } from '../store';
import { conditionSql } from './condition-sql';
import { RollupQueries } from './rollup-queries';
import { type Syntax, ref, refs } from './syntax';

/** The SELECT statements that all databases share, built from a dialect's `Syntax`. */
export class Queries {
  readonly rollups: RollupQueries;

  constructor(protected readonly syntax: Syntax) {
    this.rollups = new RollupQueries(syntax);
  }

  /** `SELECT … FROM table AS t`, in the layout of the table's slots. */
  readonly select = memoize(
    (table: Table): string => `SELECT ${this.slots(table)} FROM ${this.syntax.table(table)} AS t`,
  );

  readonly find = memoize((link: Link): string => {
    const { table } = link;
    return `${this.select(table)} WHERE ${this.syntax.keyIn(link, 't')} ORDER BY ${refs('t', table.key)}`;
  });

  /** Here and below, the parameters are `boundsOf(range)`. */
  scan(table: Table, range: KeyRange, limit: number): string {
    return `${this.select(table)}${this.within(table, range)} ORDER BY ${refs('t', table.key)} LIMIT ${limit}`;
  }

  count(table: Table, range: KeyRange): string {
    return `SELECT CAST(count(*) AS TEXT) FROM ${this.syntax.table(table)} AS t${this.within(table, range)}`;
  }

  keysIn(table: Table, range: KeyRange, limit: string, offset: string): string {
    return `${this.selectKeys(table)}${this.within(table, range)} ORDER BY ${refs('t', table.key)} LIMIT ${limit} OFFSET ${offset}`;
  }

  /** Takes a list of keys, and the key that they must come after. */
  keysPast(table: Table): string {
    const { syntax } = this;
    const isPast = this.compare(table, '>', syntax.secondParameter);
    return `${this.selectKeys(table)} WHERE ${syntax.keyIn(table.key, 't')} AND ${isPast}`;
  }

  slots(table: Table): string {
    return table.slots.map((slot) => this.slot(slot)).join(', ');
  }

  private selectKeys(table: Table): string {
    return `SELECT ${this.syntax.key(table.key, 't')} FROM ${this.syntax.table(table)} AS t`;
  }

  private within(table: Table, { after, through }: KeyRange): string {
    const parameters = [this.syntax.parameter, this.syntax.secondParameter];
    const tests = [
      ...(after === undefined ? [] : ['>']),
      ...(through === undefined ? [] : ['<=']),
    ].map((operator, index) => this.compare(table, operator, parameters[index]));
    return tests.length > 0 ? ` WHERE ${tests.join(' AND ')}` : '';
  }

  private compare({ key }: Table, operator: string, parameter: string): string {
    return `(${refs('t', key)}) ${operator} (${this.syntax.keyValues(key, parameter)})`;
  }

  private slot(slot: Slot): string {
    const { syntax } = this;
    if (slot.is === 'link') return syntax.key(slot, 't');
    if (slot.is === 'column') return syntax.dbValue(slot, ref('t', slot));
    // Select the result as text, because driver options can change how booleans and numbers load.
    return `CASE WHEN ${conditionSql(slot.condition, (column) => ref('t', column), syntax)} THEN 'y' END`;
  }
}

export function boundsOf({ after, through }: KeyRange): Key[] {
  return [after, through].filter((bound) => bound !== undefined);
}
