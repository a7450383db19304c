import type { Random } from './random';
import {
  type Column,
  type Relation,
  type Schema,
  type Table,
  foreignKeysOf,
  tableOf,
} from './schema';
import { type Dialect, MICROSECONDS, VALUES, WIDE_INTEGERS, keysOf } from './values';

/** Values by the names of their columns. */
export type Values = Record<string, string | null>;

export interface Write {
  readonly action: 'insert' | 'upsert' | 'replace' | 'update' | 'delete' | 'softDelete' | 'restore';
  readonly table: string;
  /** The rows to insert, or the one set of new values of an update. */
  readonly rows: Values[];
  readonly where: Values;
  readonly via: 'sql' | 'manager' | 'save' | 'twin';
  /** Chooses among the setting's spellings. */
  readonly spelling: number;
}

export interface Step {
  readonly scope: 'alone' | 'transaction' | 'deferred' | 'bare connection';
  readonly writes: Write[];
  readonly rollsBack?: boolean;
  /** A day has passed since the last step. */
  readonly isNextDay?: boolean;
}

const FIRST_ROWS = 4;

function zip(columns: Column[], key?: string[]): Values {
  return Object.fromEntries(columns.map(({ name }, index) => [name, key?.[index] ?? null]));
}

/** Makes steps without a database, so each stays valid when the shrinker removes another. */
export class StepGenerator {
  /** The positions in `keysOf` that probably have a row. It only makes refusals rarer. */
  private readonly taken = new Map<string, Set<number>>();
  private readonly wideIntegers: boolean;

  constructor(
    private readonly random: Random,
    private readonly dialect: Dialect,
    private readonly schema: Schema,
  ) {
    for (const { name } of schema.tables) this.taken.set(name, new Set());
    this.wideIntegers = dialect === 'postgres' || random.uses('wideIntegers', 0.5);
  }

  steps(): Step[] {
    const { tables, relations } = this.schema;
    const first = [
      ...tables.map((table) => this.insert(table, FIRST_ROWS)),
      ...relations.filter(({ junction }) => junction).map((relation) => this.link(relation, 5)),
    ];
    return [
      ...first.map((write): Step => ({ scope: 'alone', writes: [write] })),
      ...this.random.list(15, 25, () => ({ ...this.step(), isNextDay: this.random.chance(0.2) })),
    ];
  }

  private step(): Step {
    const { random } = this;
    if (random.chance(0.6)) return { scope: 'alone', writes: [this.anyWrite()] };
    const scope = random.pick(['transaction', 'deferred', 'bare connection'] as const);
    const writes = random.list(1, 4, () => this.anyWrite());
    return { scope, writes, rollsBack: scope !== 'bare connection' && random.chance(0.2) };
  }

  private anyWrite(): Write {
    const { random, schema } = this;
    const linked = schema.relations.filter(({ junction }) => junction);
    if (linked.length && random.chance(0.15)) {
      const relation = random.pick(linked);
      return random.chance(0.6) ? this.link(relation, random.between(1, 2)) : this.unlink(relation);
    }
    const table = random.pick(schema.tables);
    if (table.softDeletes && random.chance(0.2)) {
      const action = random.pick(['softDelete', 'softDelete', 'restore'] as const);
      return this.write(action, table, [], this.someRows(table));
    }
    const insert = () => this.insert(table, random.between(1, 2));
    if (this.positions(table, true).length < 3) return insert();
    const update = () => this.write('update', table, [this.changes(table)], this.someRows(table));
    return random.pick([
      insert,
      insert,
      update,
      update,
      update,
      update,
      () => this.upsert(table),
      () => this.changeKey(table),
      () => this.delete(table),
      () => this.delete(table),
    ])();
  }

  private write(
    action: Write['action'],
    { name }: Table,
    rows: Values[],
    where: Values = {},
  ): Write {
    const via = this.random.pick(['sql', 'sql', 'sql', 'manager', 'save', 'twin'] as const);
    return { action, table: name, rows, where, via, spelling: this.random.between(0, 999) };
  }

  private insert(table: Table, count: number): Write {
    const free = this.positions(table, false).slice(0, count);
    if (!free.length) return this.upsert(table);
    return this.write(
      'insert',
      table,
      free.map((position) => this.newRow(table, position)),
    );
  }

  private upsert(table: Table): Write {
    const { random } = this;
    const positions = new Set(
      random.list(1, 3, () => random.between(0, this.keys(table).length - 1)),
    );
    const action = this.dialect === 'sqlite' && random.chance(0.3) ? 'replace' : 'upsert';
    return this.write(
      action,
      table,
      [...positions].map((position) => this.newRow(table, position)),
    );
  }

  private changeKey(table: Table): Write {
    const from = this.random.pick(this.positions(table, true));
    const to = this.random.pick(this.positions(table, false)) ?? from;
    this.taken.get(table.name)!.delete(from);
    this.taken.get(table.name)!.add(to);
    const changes = { ...(this.random.chance(0.3) && this.changes(table)), ...this.key(table, to) };
    return this.write('update', table, [changes], this.key(table, from));
  }

  private delete(table: Table): Write {
    if (this.random.chance(0.15)) return this.write('delete', table, [], this.byForeignKey(table));
    const position = this.random.pick(this.positions(table, true));
    this.taken.get(table.name)!.delete(position);
    return this.write('delete', table, [], this.key(table, position));
  }

  private link({ from, to, columns, junction }: Relation, count: number): Write {
    const rows = this.random.list(count, count, () => ({
      ...this.reference(junction!.fromColumns, from),
      ...this.reference(columns, to),
    }));
    return { action: 'upsert', table: junction!.name, rows, where: {}, via: 'sql', spelling: 0 };
  }

  private unlink({ to, columns, junction }: Relation): Write {
    const where = this.reference(columns, to);
    return { action: 'delete', table: junction!.name, rows: [], where, via: 'sql', spelling: 0 };
  }

  private newRow(table: Table, position: number): Values {
    const row = this.key(table, position);
    for (const column of table.columns) row[column.name] = this.value(column);
    // Two keys of a row often name one parent, so that one delete reaches the row twice.
    const favourite = this.random.between(0, 2);
    for (const relation of foreignKeysOf(this.schema, table.name)) {
      const parent = tableOf(this.schema, relation.to);
      const parents = this.positions(parent, true).filter((at) => !relation.tree || at < position);
      const shares = parents.includes(favourite) && this.random.chance(0.75);
      const chosen = shares ? favourite : this.random.pick(parents);
      const key = this.random.chance(0.9) ? this.keys(parent)[chosen] : undefined;
      Object.assign(row, zip(relation.columns, key));
    }
    this.taken.get(table.name)!.add(position);
    return row;
  }

  private changes(table: Table): Values {
    const { random } = this;
    const columns = [random.pick(table.columns), ...random.subset(table.columns, 0.3)];
    const changes = Object.fromEntries(columns.map((column) => [column.name, this.value(column)]));
    const moves = random
      .subset(foreignKeysOf(this.schema, table.name), 0.25)
      .map(({ columns, to }) => (random.chance(0.2) ? zip(columns) : this.reference(columns, to)));
    return Object.assign(moves.length && random.chance(0.5) ? {} : changes, ...moves);
  }

  private someRows(table: Table): Values {
    if (this.random.chance(0.7)) return this.reference(table.key, table.name);
    return this.random.chance(0.7) ? this.byForeignKey(table) : {};
  }

  private byForeignKey(table: Table): Values {
    const relation = this.random.pick(foreignKeysOf(this.schema, table.name));
    return this.reference(relation?.columns ?? table.key, relation?.to ?? table.name);
  }

  private reference(columns: Column[], target: string): Values {
    const table = tableOf(this.schema, target);
    return zip(columns, this.keys(table)[this.random.pick(this.positions(table, true)) ?? 0]);
  }

  private value({ kind }: Column): string | null {
    if (this.random.chance(0.12)) return null;
    const isTime = kind === 'instant' || kind === 'localTime';
    return this.random.pick([
      ...VALUES[kind],
      ...(kind === 'bigint' && this.wideIntegers ? WIDE_INTEGERS : []),
      ...(isTime && this.dialect === 'postgres' ? MICROSECONDS : []),
    ]);
  }

  private positions(table: Table, taken: boolean): number[] {
    return [...this.keys(table).keys()].filter(
      (at) => this.taken.get(table.name)!.has(at) === taken,
    );
  }

  private key(table: Table, position: number): Values {
    return zip(table.key, this.keys(table)[position]);
  }

  private keys({ keyType }: Table): string[][] {
    return keysOf(keyType, this.dialect);
  }
}
