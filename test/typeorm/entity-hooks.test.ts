import { Max } from 'class-validator';
import * as orm from 'typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Reactive } from 'typeorm-computed';
import { mappingsOf } from '../../src/typeorm/object-declarations';
import type { Around } from '../../src/typeorm/patcher';
import { hookLoading, hookAssignments } from '../../src/typeorm/load-hooks';
import { hookMerging } from '../../src/typeorm/merge-hooks';
import { convertOperands } from '../../src/typeorm/find-operands';
import { hookSaving } from '../../src/typeorm/save-phases';
import { hookQueryBuilders } from '../../src/typeorm/query-builder-hooks';

// Each test pins one fact about TypeORM's insides, on a stock data source with recording hooks.

let step = 'nothing';
let log: string[];
const around =
  (name: string): Around =>
  (run) => {
    const outer = step;
    step = name;
    try {
      return run();
    } finally {
      step = outer;
    }
  };

const transformer = { to: (value: unknown) => value, from: (value: unknown) => value };

@Entity()
@orm.Tree('materialized-path')
class Node {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer', { default: 1, transformer }) size!: number;
  @Column('text', { nullable: true }) note!: string | null;
  @orm.TreeParent() parent!: Node;
  @orm.TreeChildren() children!: Node[];
  @orm.ManyToOne(() => Node, { lazy: true }) twin!: Promise<Node>;

  constructor() {
    for (const name of ['id', 'size', 'note', 'parent', 'children']) {
      let value: unknown;
      Object.defineProperty(this, name, {
        enumerable: true,
        get: () => value,
        set(given) {
          value = given;
          log.push(`${name} in ${step}`);
        },
      });
    }
  }
}

let db: DataSource;
const open = (entities: (new () => object)[]) =>
  new DataSource({
    type: 'better-sqlite3',
    database: ':memory:',
    entities,
    synchronize: true,
  }).initialize();

beforeEach(async () => {
  log = [];
  db = await open([Node]);
  await db.manager.save(Node, { size: 10 });
  await db.manager.save(Node, { size: 20, parent: { id: 1 } });
  log = [];
});
afterEach(() => db.destroy());

it('reads the declarations of columns and relations', () => {
  const mappings = mappingsOf([Node]);
  expect(mappings.get('size')).toMatchObject({ kind: 'column', options: { transformer } });
  expect(mappings.get('twin')).toMatchObject({ kind: 'relation', isLazy: true });
});

it('sees every assignment that loading makes', async () => {
  const metadata = db.getMetadata(Node);
  const lazy: string[] = [];
  hookLoading(db, metadata, { load: around('load'), onLazyRelation: (_, name) => lazy.push(name) });
  for (const relation of metadata.relations) hookAssignments(relation, around('load'));

  const tree = db.getTreeRepository(Node);
  const [, child] = await tree.find({ relations: { parent: true } });
  await tree.find({ relations: { children: true }, relationLoadStrategy: 'query' });
  await tree.findTrees();
  await tree.findAncestorsTree(child);
  expect(new Set(log)).toEqual(
    new Set(['id', 'size', 'note', 'parent', 'children'].map((name) => `${name} in load`)),
  );
  expect(lazy.length).toBeGreaterThan(1);
  await child.twin;
  expect(Object.keys(child).filter((key) => key.includes('twin'))).toEqual([
    '__twin__',
    '__has_twin__',
  ]);
});

it('sees each object that a merge copies', () => {
  const sources: object[] = [];
  hookMerging(db.getMetadata(Node), (_, source, copy) => {
    sources.push(source);
    around('merge')(copy);
  });
  db.manager.create(Node, { size: 1, parent: { id: 1 } });
  expect(sources).toEqual([{ size: 1, parent: { id: 1 } }, { id: 1 }]);
  expect(log).toEqual(['size in merge', 'parent in merge', 'id in merge']);
});

it('sees a save, its reads and its assignments, with listeners off', async () => {
  const reads = new Set<string>();
  hookSaving(db.getMetadata(Node), {
    onGiven: () => log.push('given'),
    beforeWrites: async ([{ row, changed }]) =>
      void log.push(`${row ? 'update' : 'insert'} ${changed}`),
    compare: around('compare'),
    afterWrites: around('inserted'),
    afterUpdate: around('updated'),
  });
  const node = new Node();
  await db.manager.save(node, { listeners: false });
  expect(new Set(log)).toEqual(
    new Set(['given', 'insert ', 'note in inserted', 'id in inserted', 'size in inserted']),
  );

  const partial = {
    id: 1,
    get size() {
      reads.add(step);
      return 5;
    },
    set note(_: unknown) {
      log.push(`own note in ${step}`);
    },
  };
  await db.manager.save(Node, partial as Node, { listeners: false });
  expect(log).toEqual(expect.arrayContaining(['update size', 'own note in updated']));
  expect(reads).toEqual(new Set(['compare']));
});

it("sees the application's statements and not those of a save", async () => {
  const metadata = db.getMetadata(Node);
  const seen: object[] = [];
  const skip = () => undefined;
  const plain = around('save');
  hookSaving(metadata, {
    onGiven: skip,
    beforeWrites: skip,
    compare: plain,
    afterWrites: plain,
    afterUpdate: plain,
  });
  hookQueryBuilders(metadata, {
    beforeInsert: async (rows) => void seen.push(...rows.map((row) => ({ ...row }))),
    beforeUpdate: (values) => ('note' in values ? { note: 'replaced' } : values),
    afterWrite: around('generated'),
    computedColumns: new Set(['size']),
  });
  await db.manager.save(Node, { note: 'saved' });
  await db.manager.save(Node, { id: 2, note: 'saved' });
  await db.manager.upsert(Node, { id: 1, size: 99 }, ['id']);
  await db.manager.update(Node, 1, { note: 'given' });
  expect(seen).toEqual([{ id: 1, size: 99 }]);
  expect(await db.query('SELECT size, note FROM node WHERE id < 3')).toEqual([
    { size: 10, note: 'replaced' },
    { size: 20, note: 'saved' },
  ]);

  log = [];
  await db.manager.insert(Node, new Node());
  expect(log).toEqual(expect.arrayContaining(['id in generated', 'size in generated']));
});

it('converts the operands of find operators apart from stored values', async () => {
  convertOperands(transformer, (operand) => Number(operand) * 10);
  const where = { size: orm.Not(orm.LessThan(2)) };
  expect((await db.manager.findBy(Node, where)).map((node) => node.size)).toEqual([20]);
  expect(await db.manager.countBy(Node, { size: 10 })).toBe(1);
});

it('leaves other data sources alone, and single-table children nullable', async () => {
  @Entity()
  @orm.TableInheritance({ column: { type: 'text', name: 'kind' } })
  @Reactive()
  class Animal {
    @PrimaryGeneratedColumn() id!: number;
    @Column('integer') @Max(4) legs!: number;
  }
  @orm.ChildEntity()
  @Reactive()
  class Bird extends Animal {
    @Column('integer') wings!: number;
  }
  const stock = await open([Animal, Bird]);
  await stock.manager.insert(Animal, { legs: 8 });
  expect(await stock.query('SELECT legs, wings FROM animal')).toEqual([{ legs: 8, wings: null }]);
  await stock.destroy();
});
