import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import type { DataSource, ObjectLiteral } from 'typeorm';
import { Computed, Rollup, type RollupOptions } from 'typeorm-computed';
import { type Comparison, type Subject, expectNone } from './comparison';
import {
  type DatabaseName,
  type Entities,
  numbers,
  open,
  timeAt,
  timeSql,
  timeType,
} from './place';

const SIZES = [100, 100_000];
const ITEMS_PER_BOX = 10;
const INTEGER = { type: 'bigint' } as const;
const FLOAT = { type: 'double precision' } as const;
const TEXT = { type: 'text' } as const;

interface Case {
  readonly name: string;
  readonly rollup: RollupOptions;
  /** SQL for the right value of owner 1. */
  readonly expected: string;
  /** Which write is measured. By default an item is inserted, another is edited, and the first is deleted. */
  readonly write?: 'box' | 'link';
}

const latest = (direction: string): string =>
  `SELECT label FROM item ORDER BY at ${direction}, id ${direction} LIMIT 1`;

const CASES: Case[] = [
  { name: 'sum', rollup: { sum: 'items.n', store: INTEGER }, expected: 'SELECT sum(n) FROM item' },
  { name: 'avg', rollup: { avg: 'items.n', store: FLOAT }, expected: 'SELECT avg(n) FROM item' },
  {
    name: 'sum of floats',
    rollup: { sum: 'items.ratio', store: FLOAT },
    expected: 'SELECT sum(ratio) FROM item',
  },
  {
    name: 'countDistinct',
    rollup: { countDistinct: 'items.label', store: INTEGER },
    expected: 'SELECT count(DISTINCT label) FROM item',
  },
  {
    name: 'max of text',
    rollup: { max: 'items.label', store: TEXT },
    expected: 'SELECT max(label) FROM item',
  },
  {
    name: 'sum over two relations',
    rollup: { sum: 'boxes.items.n', store: INTEGER },
    expected: 'SELECT sum(n) FROM item',
  },
  {
    name: 'The same, moving a row in the middle',
    rollup: { sum: 'boxes.items.n', store: INTEGER },
    expected: 'SELECT sum(n) FROM item',
    write: 'box',
  },
  {
    name: 'many-to-many count',
    rollup: { count: 'liked', store: INTEGER },
    expected: 'SELECT count(*) FROM likes',
    write: 'link',
  },
  {
    name: 'sum filtered on a stored field',
    rollup: { sum: 'items.n', where: { isEven: true }, store: INTEGER },
    expected: 'SELECT sum(n) FROM item WHERE n % 2 = 0',
  },
  {
    name: 'first',
    rollup: { first: 'items.label', order: { at: 'ASC' }, store: TEXT },
    expected: latest('ASC'),
  },
  {
    name: 'last',
    rollup: { last: 'items.label', order: { at: 'ASC' }, store: TEXT },
    expected: latest('DESC'),
  },
  {
    name: 'some',
    rollup: { some: 'items', where: { paid: false } },
    expected: 'SELECT count(*) > 0 FROM item WHERE NOT paid',
  },
  {
    name: 'every',
    rollup: { every: 'items', where: { paid: true } },
    expected: 'SELECT count(*) = 0 FROM item WHERE NOT paid',
  },
  {
    name: 'list with a limit',
    rollup: { list: 'items.label', order: { at: 'DESC' }, limit: 2, separator: ',', store: TEXT },
    expected: `SELECT (SELECT label FROM item ORDER BY at DESC, id LIMIT 1) || ',' || (SELECT label FROM item ORDER BY at DESC, id LIMIT 1 OFFSET 1)`,
  },
  {
    name: 'sum filtered through a relation',
    rollup: { sum: 'items.n', where: { box: { isOpen: true } }, store: INTEGER },
    expected: 'SELECT sum(n) FROM item',
  },
];

export const ROLLUPS: Comparison[] = CASES.map((each) => ({
  name: each.name,
  sides: ['100 rows', '100,000'],
  target: 3,
  writes: each.write ? 2 : 3,
  open: (database, side) => openCase(each, database, SIZES[side]),
}));

function entitiesFor(rollup: RollupOptions, database: DatabaseName): Entities {
  const hasGetter = rollup.where && 'isEven' in rollup.where;
  const stored = Computed({ dependsOn: ['n'], store: { type: 'boolean' } }) as MethodDecorator;

  @Entity('owner')
  class Owner {
    @PrimaryColumn('integer') id!: number;
    @OneToMany(() => Item, (item) => item.owner) items!: Item[];
    @OneToMany(() => Box, (box) => box.owner) boxes!: Box[];
    @ManyToMany(() => Item) @JoinTable({ name: 'likes' }) liked!: Item[];
    @Rollup(rollup) readonly value!: unknown;
  }

  @Entity('box')
  class Box {
    @PrimaryColumn('integer') id!: number;
    @Column('boolean', { default: true }) isOpen!: boolean;
    @ManyToOne(() => Owner, (owner) => owner.boxes) owner!: Owner | null;
    @OneToMany(() => Item, (item) => item.box) items!: Item[];
  }

  @Entity('item')
  class Item {
    @PrimaryColumn('integer') id!: number;
    @Column('integer') n!: number;
    @Column('double precision') ratio!: number;
    @Column('text') label!: string;
    @Column('boolean') paid!: boolean;
    @Column(timeType(database)) at!: Date;
    @ManyToOne(() => Owner, (owner) => owner.items) owner!: Owner;
    @ManyToOne(() => Box, (box) => box.items) box!: Box;

    @(hasGetter ? stored : () => undefined)
    get isEven(): boolean {
      return this.n % 2 === 0;
    }
  }
  return [Owner, Box, Item];
}

async function openCase(
  { rollup, expected, write }: Case,
  database: DatabaseName,
  size: number,
): Promise<Subject> {
  const dataSource = await open(database, entitiesFor(rollup, database), [
    'INSERT INTO owner (id) VALUES (1)',
    `${numbers(size / ITEMS_PER_BOX)} INSERT INTO box (id, "ownerId") SELECT i, 1 FROM numbers`,
    `${numbers(size)} INSERT INTO item (id, n, ratio, label, paid, at, "ownerId", "boxId")
      SELECT i, i % 97, i / 7.0, 'item ' || (i / 2), true, ${timeSql(database, 'i')}, 1, 1 + (i - 1) / ${ITEMS_PER_BOX} FROM numbers`,
    ...(write === 'link' ? ['INSERT INTO likes ("ownerId", "itemId") SELECT 1, id FROM item'] : []),
  ]);
  const isFloat = rollup.store === FLOAT;
  const differs = isFloat ? `abs(value / (${expected}) - 1) > 1e-9` : `value <> (${expected})`;
  return {
    work: (turn) => makeWrites(dataSource, write, 1 + ((turn * 7919) % size), size + turn + 1),
    check: () =>
      expectNone(dataSource, `SELECT value FROM owner WHERE value IS NULL OR ${differs}`),
  };
}

/** The new item is the latest, the last by name, and the only one that is unpaid. */
async function makeWrites(
  { manager }: DataSource,
  write: Case['write'],
  id: number,
  fresh: number,
): Promise<void> {
  if (write === 'link') {
    const liked = manager.createQueryBuilder().relation('owner', 'liked').of(1);
    await liked.remove(id);
    return liked.add(id);
  }
  if (write === 'box') {
    const box = Math.ceil(id / ITEMS_PER_BOX);
    await manager.update<ObjectLiteral>('box', box, { owner: null });
    return void (await manager.update<ObjectLiteral>('box', box, { owner: { id: 1 } }));
  }
  const values = {
    n: fresh % 89,
    ratio: Math.sqrt(fresh),
    label: `new ${fresh}`,
    at: timeAt(fresh),
  };
  await manager.insert<ObjectLiteral>('item', {
    ...values,
    id: fresh,
    paid: false,
    owner: { id: 1 },
    box: { id: 1 },
  });
  await manager.update<ObjectLiteral>('item', id, { ...values, label: `edited ${fresh}` });
  await manager.delete('item', fresh);
}
