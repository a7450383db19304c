/* eslint-disable @typescript-eslint/require-await -- the driver is synchronous, the interface isn't */
import type { RollupField } from '../../graph/model';
import type { Column, Link, Table } from '../../graph/table';
import { Queries, memoize } from '../sql/queries';
import { quote, refs } from '../sql/syntax';
import type { Aggregated, Key, Patch, Store, Values } from '../store';
import type { SqliteConnection } from './sqlite-connection';
import type { SqliteJournal } from './sqlite-journal';
import { isJsonb, sqliteSyntax } from './sqlite-syntax';

export class SqliteStore implements Store {
  private readonly queries = new Queries(sqliteSyntax);

  /** Several times faster than a list of one key, and a walk up a tree is made of these. */
  private readonly findOne = memoize((link: Link): string => {
    const order = link === link.table.key ? '' : ` ORDER BY ${refs('t', link.table.key)}`;
    return `${this.queries.select(link.table)} WHERE ${hasKey(link)}${order}`;
  });

  private readonly updates = memoize((table: Table) =>
    memoize((slots: string): string => {
      const assignments = slots.split(',').map((slot) => {
        const column = table.slots[Number(slot)] as Column;
        return `${quote(column.name)} = ${isJsonb(column) ? 'jsonb(?)' : '?'}`;
      });
      // OR ABORT, lest a constraint declared ON CONFLICT REPLACE delete another row.
      const target = `UPDATE OR ABORT ${sqliteSyntax.table(table)} AS t`;
      return `${target} SET ${assignments.join(', ')} WHERE ${hasKey(table.key)}`;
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
    connection.unwritten = new Map(unwritten.map((patch) => [patch.key, patch]));
    try {
      return connection.all(queries.patchedAggregate(field), parameters);
    } finally {
      connection.unwritten.clear();
    }
  }

  async update(table: Table, patches: readonly Patch[]): Promise<void> {
    const sqlFor = this.updates(table);
    this.journal.muted(() => {
      for (const { key, values, changed } of patches) {
        const slots = changed.map(({ slot }) => slot);
        const cells = slots.map((slot) => values[slot]);
        this.connection.run(sqlFor(slots.join()), cells, { first: key });
      }
    });
  }
}

function hasKey(link: Link): string {
  return `(${refs('t', link)}) = (${sqliteSyntax.keyValues(link, '@first')})`;
}
