import { Column, Entity, PrimaryGeneratedColumn, Tree, TreeChildren, TreeParent } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

const KINDS = ['adjacency-list', 'closure-table', 'materialized-path', 'nested-set'] as const;

function categoryOf(kind: (typeof KINDS)[number]) {
  @Entity('category')
  @Tree(kind)
  @Reactive()
  class Category {
    @PrimaryGeneratedColumn() id: number;
    @Column('text') name: string;
    @Column('integer') items: number;
    @TreeParent({ onDelete: 'CASCADE' }) parent: Category | null;
    @TreeChildren() children: Category[];

    @Rollup({ sum: 'children.total', store: INTEGER }) readonly below: number;
    @Computed({ dependsOn: ['items', 'below'], store: INTEGER })
    get total(): number {
      return this.items + this.below;
    }
    @Computed({ dependsOn: ['name', 'parent.trail'], store: TEXT })
    get trail(): string {
      return (this.parent?.trail ?? '') + this.name;
    }
  }
  return Category;
}

for (const kind of KINDS) {
  const Category = categoryOf(kind);

  describeEachDatabase(`@Tree('${kind}')`, (database) => {
    const db = useEntities(database, [Category]);
    const totals = () => db.stored(Category, 'total', 'trail');
    const named = (name: string) =>
      db.manager.findOneOrFail(Category, { where: { name }, relations: { parent: true } });
    const add = (name: string, items: number, parent?: object) =>
      db.manager.save(db.manager.create(Category, { name, items, parent }));

    beforeEach(async () => {
      const a = await add('a', 1);
      await add('c', 100, await add('b', 10, a));
      await add('d', 1000, a);
    });

    test('a new leaf reaches the root', async () => {
      const leaf = await add('e', 5, await named('c'));
      expect(leaf).toMatchObject({ trail: 'abce', parent: { total: 105 } });
      expect(await totals()).toEqual({ a: 1116, ab: 115, abc: 105, abce: 5, ad: 1000 });
    });

    test('a branch moves', async () => {
      const b = await named('b');
      b.parent = await named('d');
      await db.manager.save(b);
      expect(await totals()).toEqual({ a: 1111, ad: 1110, adb: 110, adbc: 100 });
    });

    test('a branch is removed', async () => {
      await db.manager.remove(await named('b'));
      expect(await totals()).toEqual({ a: 1001, ad: 1000 });
    });

    // TypeORM's tree repository can't read an adjacency list.
    if (kind === 'adjacency-list') return;
    test('the tree repository loads the stored values', async () => {
      const [root] = await db.manager.getTreeRepository(Category).findTrees();
      expect(root.total).toBe(1111);
      expect(root.children.map(({ trail, total }) => [trail, total]).sort()).toEqual([
        ['ab', 110],
        ['ad', 1000],
      ]);
    });
  });
}
