// eslint-disable-next-line @typescript-eslint/no-explicit-any -- columns are of many types
export type Row = Record<string, any>;
export type TableName = 'unit' | 'product' | 'tag' | 'usage' | 'tagging' | 'profile' | 'line';

/** The raw inputs that the database should hold, by column name. No computed value is kept. */
export type World = Record<TableName, Row[]>;

export interface Reference {
  readonly column: string;
  readonly relation: string;
  readonly table: TableName;
  readonly to: string;
  readonly onDelete: 'cascade' | 'null';
}

export interface Table {
  readonly key: string[];
  readonly unique?: string;
  /** Makes the columns that name a row from a number that hasn't been used. */
  readonly identity: (serial: number) => Row;
  /** What each plain column may be set to. */
  readonly values: Record<string, unknown[]>;
  readonly references: Reference[];
  readonly softDeletes?: boolean;
}

const to = (relation: string, table: TableName, onDelete: Reference['onDelete']): Reference => ({
  column: `${relation}Id`,
  relation,
  table,
  to: 'id',
  onDelete,
});
const NAMES = ['a', 'b', 'c', 'A'];

/** Every table comes after those that it points at. */
export const TABLES: Record<TableName, Table> = {
  unit: {
    key: ['id'],
    identity: (id) => ({ id }),
    values: { name: NAMES },
    references: [to('parent', 'unit', 'cascade')],
    softDeletes: true,
  },
  product: {
    key: ['id'],
    identity: (serial) => ({ id: `p "${serial}"` }),
    values: { rate: [0, 1, 2, 7] },
    references: [],
  },
  tag: {
    key: ['id'],
    identity: (serial) => ({
      id: `${String(serial).padStart(8, '0')}-aaaa-4bbb-8ccc-dddddddddddd`,
      code: `t${serial}`,
    }),
    values: { name: NAMES },
    references: [],
    softDeletes: true,
  },
  usage: {
    key: ['wholeId', 'partId'],
    identity: () => ({}),
    values: { quantity: [0, 1, 2] },
    references: [to('whole', 'product', 'cascade'), to('part', 'product', 'cascade')],
  },
  tagging: {
    key: ['productId', 'tagId'],
    identity: () => ({}),
    values: {},
    references: [to('product', 'product', 'cascade'), to('tag', 'tag', 'cascade')],
  },
  profile: {
    key: ['id'],
    unique: 'unitId',
    identity: (id) => ({ id }),
    values: { motto: NAMES },
    references: [
      to('unit', 'unit', 'null'),
      { ...to('tag', 'tag', 'null'), column: 'tagCode', to: 'code' },
    ],
  },
  line: {
    key: ['id'],
    identity: (id) => ({ id }),
    values: {
      kind: ['Line', 'Line', 'Fee'],
      sizeCount: [1, 2, 3, 0],
      price: [0.1, 0.2, 4.35, -1.15, 9],
      posted: [true, true, false],
    },
    references: [
      to('unit', 'unit', 'cascade'),
      to('payer', 'unit', 'null'),
      to('product', 'product', 'null'),
    ],
    softDeletes: true,
  },
};

export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

export function emptyWorld(): World {
  return { unit: [], product: [], tag: [], usage: [], tagging: [], profile: [], line: [] };
}

export function keyOf(table: TableName, row: Row): Row {
  return Object.fromEntries(TABLES[table].key.map((column) => [column, row[column]]));
}

export function matching(world: World, table: TableName, where: Row): Row[] {
  return world[table].filter((row) =>
    Object.keys(where).every((name) => row[name] === where[name]),
  );
}

/** With ON UPDATE CASCADE. */
export function update(world: World, table: TableName, where: Row, changes: Row): void {
  for (const row of matching(world, table, where)) {
    const before = { ...row };
    Object.assign(row, changes);
    for (const [from, { column, to }] of referencesTo(table)) {
      if (row[to] !== before[to])
        update(world, from, { [column]: before[to] }, { [column]: row[to] });
    }
  }
}

/** With ON DELETE CASCADE and SET NULL. */
export function remove(world: World, table: TableName, where: Row): void {
  const gone = matching(world, table, where);
  world[table] = world[table].filter((row) => !gone.includes(row));
  for (const row of gone) {
    for (const [from, { column, to, onDelete }] of referencesTo(table)) {
      if (onDelete === 'cascade') remove(world, from, { [column]: row[to] });
      else update(world, from, { [column]: row[to] }, { [column]: null });
    }
  }
}

export function breaksUniqueness(world: World): boolean {
  const repeats = (values: unknown[]) => new Set(values).size < values.length;
  return TABLE_NAMES.some((table) => {
    const { unique } = TABLES[table];
    const keys = world[table].map((row) => JSON.stringify(keyOf(table, row)));
    return repeats(keys) || (unique && repeats(world[table].flatMap((row) => row[unique] ?? [])));
  });
}

function referencesTo(table: TableName): [TableName, Reference][] {
  return TABLE_NAMES.flatMap((from) =>
    TABLES[from].references
      .filter((each) => each.table === table)
      .map((each): [TableName, Reference] => [from, each]),
  );
}
