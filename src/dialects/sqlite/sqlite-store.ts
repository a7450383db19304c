/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import { groupBy, memoize } from '../../graph/collections';
import type { RollupField } from '../../graph/model';
import type { Column, Link, Table } from '../../graph/table';
import { Queries } from '../sql/queries';
import { quote, refs } from '../sql/syntax';
import type { Aggregated, Key, Patch, Store, Values } from '../store';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import { isJsonb, sqliteSyntax } from './sqlite-syntax';

const WORTH_ONE_STATEMENT = 16;

export class SqliteStore implements Store {
  /** Statements are cheap, and rows that die young cost the garbage collector nothing. */
  readonly batchSize = 1000;
  private readonly queries = new Queries(sqliteSyntax);

  /** Several times faster than a list of one key, and a walk up a tree is made of these. */
  private readonly findOne = memoize((link: Link): string => {
    const order = link === link.table.key ? '' : ` ORDER BY ${refs('t', link.table.key)}`;
    return `${this.queries.select(link.table)} WHERE ${hasKey(link)}${order}`;
  });

  private readonly updates = memoize((table: Table) =>
    memoize((slots: string) => {
      const columns = slots.split(',').map((slot) => table.slots[Number(slot)] as Column);
      const patched = (column: Column): string => sqliteSyntax.patched(table, column, 't');
      return {
        one: updateSql(table, columns, () => '?', hasKey(table.key)),
        many: updateSql(table, columns, patched, sqliteSyntax.keyIn(table.key, 't')),
      };
    }),
  );

  constructor(
    private readonly connection: SqliteConnection,
    private readonly journal: SqliteJournal,
  ) {}

  async find(link: Link, keys: readonly Key[]): Promise<Values[]> {
    return keys.length === 1
      ? this.connection.all(this.findOne(link), { first: keys[0] })
      : this.connection.all(this.queries.find(link), { first: JSON.stringify(keys) });
  }

  async scan(table: Table, after: Key | undefined, limit: number): Promise<Values[]> {
    return this.connection.all(this.queries.scan(table, after !== undefined, limit), {
      first: after,
    });
  }

  async count(table: Table): Promise<number> {
    return this.connection.all<[number]>(this.queries.count(table))[0][0];
  }

  async aggregate(
    field: RollupField,
    owners: readonly Key[],
    unwritten?: readonly Patch[],
  ): Promise<Aggregated[]> {
    const { connection, queries } = this;
    const parameters = { first: JSON.stringify(owners) };
    if (!unwritten) return connection.all(queries.aggregate(field), parameters);
    return connection.patching(unwritten, () =>
      connection.all(queries.patchedAggregate(field), parameters),
    );
  }

  async update(table: Table, patches: readonly Patch[]): Promise<void> {
    const { connection } = this;
    this.journal.muted(() => {
      for (const [slots, group] of groupBy(patches, slotsOf)) {
        const { one, many } = this.updates(table)(slots);
        if (group.length >= WORTH_ONE_STATEMENT) {
          const first = JSON.stringify(group.map(({ key }) => key));
          connection.patching(group, () => connection.run(many, { first }));
          continue;
        }
        for (const { key, values, changed } of group) {
          connection.run(
            one,
            changed.map(({ slot }) => values[slot]),
            { first: key },
          );
        }
      }
    });
  }
}

function slotsOf({ changed }: Patch): string {
  return changed.map(({ slot }) => slot).join();
}

function updateSql(
  table: Table,
  columns: readonly Column[],
  valueOf: (column: Column) => string,
  where: string,
): string {
  const assignments = columns.map((column) => {
    const value = valueOf(column);
    return `${quote(column.name)} = ${isJsonb(column) ? `jsonb(${value})` : value}`;
  });
  // OR ABORT, lest a constraint declared ON CONFLICT REPLACE delete another row.
  return `UPDATE OR ABORT ${sqliteSyntax.table(table)} AS t SET ${assignments.join(', ')} WHERE ${where}`;
}

function hasKey(link: Link): string {
  return `(${refs('t', link)}) = (${sqliteSyntax.keyValues(link, '@first')})`;
}
