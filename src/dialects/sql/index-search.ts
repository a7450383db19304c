import type { Probe } from '../../graph/indexes';
import type { Column, SortKey } from '../../graph/model';
import { type ValueOf, columnsOf } from './condition-sql';
import { OrderSql, type Position, directionOf } from './order-sql';
import { type Syntax, allOfSql, ref } from './syntax';

export interface Search {
  readonly probe: Probe;
  readonly order: readonly SortKey[];
  /** Picks the rows of one owner or group. */
  readonly within: (valueOf: ValueOf) => string;
  /** Only the rows after this position. */
  readonly after?: Position;
  /** No row that `within` picks has NULL as its first sort key. */
  readonly hasNoNulls?: boolean;
}

type Form = (value: string) => string;

interface Stretch {
  readonly test: string;
  /** A test of the starting position alone. Unless it holds, the stretch is empty. */
  readonly guard?: string;
}

/** The alias of the table that is searched. */
export const SEARCHED = 's';

/**
 * Finds the first rows in an order through a plain ascending index, however many there are after them.
 *
 * One ORDER BY would sort them all whenever the index has another order: for `DESC` with NULLs last,
 * for a descending date with an ascending id, or for a time with two spellings. So the rows are cut
 * into stretches by their first sort key. In a **tie** that key has one value, and the index orders the
 * rest. In a **range** the index gives the key at which the limit is reached, which is a tie again.
 */
export class IndexSearch {
  private readonly sorting: OrderSql;
  private readonly lead: SortKey;
  private readonly rest: readonly SortKey[];
  /** The first sort key's value in a row. */
  private readonly value: string;
  private readonly spellings: readonly Form[];
  private readonly fits: string;

  constructor(
    private readonly syntax: Syntax,
    private readonly search: Search,
  ) {
    [this.lead, ...this.rest] = search.order;
    const { column } = this.lead;
    this.sorting = new OrderSql(syntax, search.probe.rows.table, columnsOf(SEARCHED));
    this.value = syntax.operand(column, ref(SEARCHED, column));
    this.spellings = syntax.spellings(column);
    this.fits = syntax.fitsIndex(search.probe, columnsOf(SEARCHED));
  }

  /** A FROM item with these columns of a few rows, among which are the first `limit`. */
  candidates(columns: readonly Column[], limit: number): string {
    const { sorting, fits } = this;
    const { order, after } = this.search;
    const list = columns.map((column) => ref(SEARCHED, column)).join(', ');
    const unindexed = { test: allOfSql(`NOT (${fits})`, after && sorting.isAfter(order, after)) };
    const parts = [
      ...this.ties().map((tie) => this.firstOfTie(list, tie, limit)),
      ...this.ranges().flatMap((range) => this.firstOfRange(list, range, limit)),
      ...(fits ? [this.select(list, unindexed, sorting.orderBy(order), limit)] : []),
    ];
    return `(${parts.map((part) => `SELECT * FROM (${part}) AS part`).join(' UNION ALL ')})`;
  }

  /** Tests for `SEARCHED` that share all the rows out among them. The index serves each. */
  stretches(): string[] {
    const { value, lead } = this;
    const backwards = ` ORDER BY ${value} ${directionOf({ isDescending: !lead.isDescending })}`;
    // A planner takes a range with one unknown end for a third of the rows, and would scan the table.
    const closed = this.ranges().map((range) => {
      const end = this.select(value, range, backwards, 1);
      return {
        ...range,
        test: `${range.test} AND ${value} ${lead.isDescending ? '>=' : '<='} (${end})`,
      };
    });
    const within = this.search.within(columnsOf(SEARCHED));
    return [...this.ties(), ...closed].map(({ test, guard }) => allOfSql(within, test, guard));
  }

  private ties(): Stretch[] {
    const { value, lead, rest, hasNulls } = this;
    const { after } = this.search;
    const isNull = `${value} IS NULL`;
    if (!after) return hasNulls ? [{ test: isNull }] : [];
    const isLater = this.sorting.isAfter(rest, after);
    const start = after(lead.column, (given) => given);
    return [
      ...this.spellings.map((form) => ({
        test: `${value} = ${after(lead.column, form)} AND ${isLater}`,
      })),
      ...(hasNulls ? [{ test: `${isNull} AND ${isLater}`, guard: `${start} IS NULL` }] : []),
      ...(hasNulls && !lead.hasNullsFirst ? [{ test: isNull, guard: `${start} IS NOT NULL` }] : []),
    ];
  }

  private ranges(): Stretch[] {
    const { value, lead } = this;
    const { after } = this.search;
    const test = `${value} IS NOT NULL`;
    if (!after) return [{ test }];
    const start = after(lead.column, (given) => given);
    return [
      { test: this.isBeyond((form) => after(lead.column, form), lead.isDescending) },
      ...(this.hasNulls && lead.hasNullsFirst ? [{ test, guard: `${start} IS NULL` }] : []),
    ];
  }

  private firstOfTie(list: string, { test, guard }: Stretch, limit: number): string {
    const indexed = { test: allOfSql(this.fits, test), guard };
    return this.select(list, indexed, this.sorting.orderBy(this.rest), limit);
  }

  private firstOfRange(list: string, { test, guard }: Stretch, limit: number): string[] {
    const { value, lead } = this;
    const range = { test: allOfSql(this.fits, test), guard };
    const byLead = ` ORDER BY ${value} ${directionOf(lead)}`;
    if (this.isIndexOrder) {
      const byRest = this.sorting.orderBy(this.rest).replace(' ORDER BY ', ', ');
      return [this.select(list, range, byLead + byRest, limit)];
    }
    const backwards = directionOf({ isDescending: !lead.isDescending });
    const leads = this.select(`${value} AS v`, range, byLead, limit);
    const edge = (form: Form): string =>
      `(SELECT ${form('edge.v')} FROM (${leads}) AS edge ORDER BY edge.v ${backwards} LIMIT 1)`;
    const beforeEdge = { test: allOfSql(range.test, this.isBeyond(edge, !lead.isDescending)) };
    return [
      ...(limit > 1 ? [this.select(list, beforeEdge, byLead, limit)] : []),
      ...this.spellings.map((form) =>
        this.firstOfTie(list, { test: `${value} = ${edge(form)}` }, limit),
      ),
    ];
  }

  private select(list: string, { test, guard }: Stretch, orderBy: string, limit: number): string {
    const { syntax } = this;
    const { probe, within } = this.search;
    const where = allOfSql(within(columnsOf(SEARCHED)), test, guard);
    const most = (guard && syntax.limitIf?.(guard, limit)) ?? limit;
    return `SELECT ${list} FROM ${syntax.table(probe.rows.table)} AS ${SEARCHED} WHERE ${where}${orderBy} LIMIT ${most}`;
  }

  /** True where the first sort key is above, or else below, every spelling of a bound. */
  private isBeyond(bound: (form: Form) => string, isBelow: boolean): string {
    const { value, spellings } = this;
    if (!isBelow) return `${value} > ${bound(spellings.at(-1)!)}`;
    const lowest: Form = (given) => `coalesce(${spellings.map((form) => form(given)).join(', ')})`;
    return `${value} < ${bound(spellings.length > 1 ? lowest : spellings[0])}`;
  }

  private get hasNulls(): boolean {
    return !this.search.hasNoNulls && this.sorting.mayBeNull(this.lead.column);
  }

  private get isIndexOrder(): boolean {
    const { lead, rest, spellings } = this;
    return spellings.length === 1 && rest.every((key) => key.isDescending === lead.isDescending);
  }
}
