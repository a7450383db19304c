import {
  Column,
  DefaultNamingStrategy,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  MoreThan,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

interface Names {
  parents?: string;
  children?: string;
  junction?: string;
  id?: string;
  link?: string;
  input?: string;
  getter?: string;
  rollup?: string;
}

function entitiesNamed(names: Names) {
  @Entity(names.parents)
  @Reactive()
  class PurchaseOrder {
    @PrimaryColumn('integer', { name: names.id }) id: number;
    @ManyToOne(() => PurchaseOrder) followsOrder: PurchaseOrder | null;
    @OneToMany(() => OrderLine, (line) => line.purchaseOrder) orderLines: OrderLine[];
    @ManyToMany(() => OrderLine) @JoinTable({ name: names.junction }) relatedLines: OrderLine[];

    @Rollup({
      sum: 'orderLines.grossPrice',
      where: { netPrice: MoreThan(0) },
      store: { type: 'integer', name: names.rollup },
    })
    readonly grossTotal: number;
    @Rollup({ max: 'relatedLines.grossPrice', store: INTEGER }) readonly dearestRelated: number;
    @Computed({ dependsOn: ['grossTotal', 'followsOrder.runningTotal'], store: INTEGER })
    get runningTotal(): number {
      return this.grossTotal + (this.followsOrder?.runningTotal ?? 0);
    }
  }

  @Entity(names.children)
  @Reactive()
  class OrderLine {
    @PrimaryColumn('integer', { name: names.id }) id: number;
    @Column('integer', { name: names.input }) netPrice: number;
    @ManyToOne(() => PurchaseOrder, (order) => order.orderLines)
    @JoinColumn({ name: names.link })
    purchaseOrder: PurchaseOrder;

    @Computed({ dependsOn: ['netPrice'], store: { type: 'integer', name: names.getter } })
    get grossPrice(): number {
      return 2 * this.netPrice;
    }
  }
  return { PurchaseOrder, OrderLine };
}

const snake = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

class SnakeCase extends DefaultNamingStrategy {
  override columnName(property: string, given: string): string {
    return given ?? snake(property);
  }
  override joinColumnName(relation: string, column: string): string {
    return snake(`${relation}_${column}`);
  }
  override joinTableColumnName(table: string, property: string): string {
    return snake(`${table}_${property}`);
  }
}

const LONG = 'a_name_that_takes_up_all_the_bytes_which_postgresql_allows_';

const CASES: [string, Names, object?][] = [
  ['a naming strategy and a prefix', {}, { namingStrategy: new SnakeCase(), entityPrefix: 'app_' }],
  [
    'names of other properties',
    { id: 'netPrice', input: 'grossPrice', getter: 'id', rollup: 'orderLines' },
  ],
  [
    'reserved words',
    {
      parents: 'order',
      children: 'group',
      junction: 'table',
      id: 'primary',
      link: 'references',
      input: 'select',
      getter: 'from',
      rollup: 'where',
    },
  ],
  [
    'the words of the generated SQL',
    {
      parents: 't',
      children: 'note',
      junction: 'o',
      id: 'key',
      link: 'value',
      input: 'delta',
      getter: 'topic',
      rollup: 't',
    },
  ],
  [
    'the words of triggers',
    {
      parents: 'old',
      children: 'new',
      junction: 'n',
      id: 'k',
      link: 'n',
      input: 'o',
      getter: 'new',
      rollup: 'tg_op',
    },
  ],
  ['the names of transition tables', { parents: 'old_rows', children: 'new_rows' }],
  [
    'spaces, capitals and accents',
    {
      parents: 'Purchase Orders',
      children: 'Zeilen-Ü',
      junction: '関連',
      link: 'Order No',
      input: 'Net €',
      getter: 'Gross %',
      rollup: 'Σ total',
    },
  ],
  [
    'punctuation',
    { parents: 'a (b)', children: 'a/b', input: "it's", getter: 'why?', rollup: '$body$ @first' },
  ],
  [
    'the longest names',
    {
      parents: `${LONG}tab1`,
      children: `${LONG}tab2`,
      junction: `${LONG}tab3`,
      link: `${LONG}col1`,
      input: `${LONG}col2`,
      getter: `${LONG}col3`,
      rollup: `${LONG}col4`,
    },
  ],
];

describeEachDatabase('tables and columns', (database) => {
  describe.each(CASES.map(([title, names, options]) => ({ title, names, options })))(
    'with $title',
    ({ names, options }) => {
      const { PurchaseOrder, OrderLine } = entitiesNamed(names);
      const db = useEntities(database, [PurchaseOrder, OrderLine], options);

      test('are kept up to date', async () => {
        const { manager } = db;
        await manager.insert(PurchaseOrder, [{ id: 1 }, { id: 2, followsOrder: { id: 1 } }]);
        await manager.insert(
          OrderLine,
          [1, 2, 3].map((id) => ({ id, netPrice: id, purchaseOrder: { id: 1 } })),
        );
        await db.relation(PurchaseOrder, 'relatedLines', 2).add([1, 2]);
        await manager.save(OrderLine, { id: 2, netPrice: 20, purchaseOrder: { id: 2 } });
        await manager.delete(OrderLine, 3);
        expect(await manager.find(PurchaseOrder, { order: { id: 'ASC' } })).toMatchObject([
          { grossTotal: 2, runningTotal: 2, dearestRelated: null },
          { grossTotal: 40, runningTotal: 42, dearestRelated: 40 },
        ]);
      });
    },
  );
});
