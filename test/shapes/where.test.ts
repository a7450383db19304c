import {
  And,
  Any,
  Between,
  Column,
  Entity,
  Equal,
  ILike,
  In,
  IsNull,
  LessThan,
  LessThanOrEqual,
  Like,
  ManyToOne,
  MoreThan,
  MoreThanOrEqual,
  Not,
  OneToMany,
  Or,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';
import { type TestDatabase, describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

const HOSTILE = [
  `it's`,
  `"quoted"`,
  `back\\slash\\`,
  `\\'; --`,
  '$body$',
  '$_body$ $$',
  '?',
  ':name',
  ':...names',
  '$1',
  '@first',
  'two\nlines; END;',
  '😀',
  '',
];
const NOON = new Date('2024-06-01T12:00:00.000Z');
const after = (ms: number) => new Date(NOON.getTime() + ms);

const ROWS = [
  {
    id: 1,
    size: 1,
    name: 'Apple',
    ripe: true,
    price: '0.10',
    day: '2024-01-31',
    at: after(-1),
    grade: 'a',
    origin: { city: 'Oslo' },
    farm: { id: 1 },
  },
  {
    id: 2,
    size: 2,
    name: 'apricot',
    ripe: false,
    price: '0.30',
    day: '2024-02-01',
    at: NOON,
    grade: 'b',
    origin: { city: 'Rome' },
    farm: { id: 2 },
  },
  {
    id: 3,
    size: 10,
    name: '10',
    ripe: true,
    price: '2.00',
    day: '2024-10-01',
    at: after(1),
    grade: 'b',
    origin: { city: 'Rome' },
    farm: { id: 1 },
  },
  {
    id: 4,
    size: null,
    name: null,
    ripe: null,
    price: null,
    day: null,
    at: null,
    grade: null,
    origin: { city: null },
    farm: null,
  },
];

const FILTERS: [title: string, where: object, matches: number[]][] = [
  ['nothing', {}, [1, 2, 3, 4]],
  ['a number', { size: 2 }, [2]],
  ['false', { ripe: false }, [2]],
  ['an enum', { grade: 'b' }, [2, 3]],
  ['a decimal', { price: new Decimal('0.3') }, [2]],
  ['a time', { at: NOON }, [2]],
  ['text that looks like a number', { name: '10' }, [3]],
  ['Equal', { name: Equal('Apple') }, [1]],
  ['Not', { size: Not(2) }, [1, 3]],
  ['LessThan', { size: LessThan(2) }, [1]],
  ['LessThan a fraction', { size: LessThan(2.5) }, [1, 2]],
  ['LessThan a decimal finer than the column', { price: LessThan(new Decimal('0.301')) }, [1, 2]],
  ['LessThanOrEqual', { day: LessThanOrEqual('2024-02-01') }, [1, 2]],
  ['MoreThan', { at: MoreThan(NOON) }, [3]],
  ['MoreThan a negative number', { size: MoreThan(-1) }, [1, 2, 3]],
  ['MoreThanOrEqual', { price: MoreThanOrEqual('0.30') }, [2, 3]],
  ['Between', { size: Between(2, 10) }, [2, 3]],
  ['Between times', { at: Between(after(-1), NOON) }, [1, 2]],
  ['Not Between', { size: Not(Between(2, 9)) }, [1, 3]],
  ['In', { size: In([1, 10]) }, [1, 3]],
  ['In decimals', { price: In([new Decimal(2), '0.1']) }, [1, 3]],
  ['In nothing', { size: In([]) }, []],
  ['Not In', { grade: Not(In(['a'])) }, [2, 3]],
  ['Any', { name: Any(['Apple', '10']) }, [1, 3]],
  ['IsNull', { size: IsNull() }, [4]],
  ['Not IsNull', { at: Not(IsNull()) }, [1, 2, 3]],
  ['Like', { name: Like('%r_c%') }, [2]],
  ['ILike', { name: ILike('AP%') }, [1, 2]],
  ['And', { size: And(MoreThan(1), Not(10)) }, [2]],
  ['Or', { size: Or(IsNull(), LessThan(2)) }, [1, 4]],
  ['Not Or', { size: Not(Or(Equal(1), Equal(2))) }, [3]],
  ['two columns', { ripe: true, grade: 'b' }, [3]],
  ['alternatives', [{ ripe: true, size: 1 }, { grade: IsNull() }], [1, 4]],
  ['an embedded column', { origin: { city: 'Rome' } }, [2, 3]],
  ['a foreign key', { farm: { id: 1 } }, [1, 3]],
  ['a foreign key among several', { farm: { id: In([2, 3]) } }, [2]],
  ['a missing relation', { farm: IsNull() }, [4]],
  ['a computed column', { big: true }, [2, 3]],
  ['a computed column or a plain one', [{ big: false, ripe: true }, { name: '10' }], [1, 3]],
];

/** A basket has a sum for each filter. Each fruit adds its own bit, so a sum tells which match. */
function entitiesFor({ timestamp }: TestDatabase, filters: object[]) {
  class Origin {
    @Column('text', { nullable: true }) city: string | null;
  }

  @Entity('farm')
  class Farm {
    @PrimaryColumn('integer') id: number;
  }

  @Entity('fruit')
  @Reactive()
  class Fruit {
    @PrimaryColumn('integer') id: number;
    @Column('integer') bit: number;
    @Column('integer', { nullable: true }) size: number | null;
    @Column('text', { nullable: true }) name: string | null;
    @Column('boolean', { nullable: true }) ripe: boolean | null;
    @Column({ ...decimal(6, 2), nullable: true }) price: Decimal | null;
    @Column('date', { nullable: true }) day: string | null;
    @Column(timestamp, { nullable: true }) at: Date | null;
    @Column('simple-enum', { enum: ['a', 'b'], nullable: true }) grade: string | null;
    @Column(() => Origin) origin: Origin;
    @ManyToOne(() => Farm) farm: Farm | null;
    @ManyToOne(() => Basket, (basket) => basket.fruit) basket: Basket;

    @Computed({ dependsOn: ['size'], store: { type: 'boolean' } })
    get big(): boolean {
      return this.size > 1;
    }
  }

  class Filtered {}
  filters.forEach((where, index) =>
    Rollup({ sum: 'fruit.bit' as string, where, store: INTEGER })(
      Filtered.prototype,
      `sum${index}`,
    ),
  );

  @Entity('basket')
  @Reactive()
  class Basket extends Filtered {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Fruit, (fruit) => fruit.basket) fruit: Fruit[];
  }
  return { Farm, Fruit, Basket };
}

function useBasket(database: TestDatabase, filters: object[]) {
  const { Farm, Fruit, Basket } = entitiesFor(database, filters);
  const db = useEntities(database, [Farm, Fruit, Basket]);
  beforeEach(async () => {
    await db.manager.insert(Farm, [{ id: 1 }, { id: 2 }]);
    await db.manager.insert(Basket, { id: 1 });
  });
  const put = (rows: { id: number }[]) =>
    db.manager.save(
      Fruit,
      rows.map((row) => ({ ...row, bit: 2 ** row.id, basket: { id: 1 } })),
    );
  /** For each filter, the ids of the fruit in its sum. */
  const matches = async () => {
    const basket = await db.manager.findOneBy(Basket, { id: 1 });
    const ids = [...Array(31).keys()];
    return filters.map((_, index) => ids.filter((id) => basket[`sum${index}`] & (2 ** id)));
  };
  return { db, put, matches, Fruit };
}

describeEachDatabase('where', (database) => {
  const { db, put, matches, Fruit } = useBasket(
    database,
    FILTERS.map(([, where]) => where),
  );
  const byTitle = (lists: number[][]) =>
    Object.fromEntries(FILTERS.map(([title], index) => [title, lists[index]]));
  const EXPECTED = byTitle(FILTERS.map(([, , ids]) => ids));

  test('picks among inserted rows', async () => {
    await put(ROWS);
    expect(byTitle(await matches())).toEqual(EXPECTED);
  });

  test('follows rows that start and stop matching', async () => {
    await put(ROWS.map((row) => ({ ...row, id: 5 - row.id })));
    await put(ROWS);
    expect(byTitle(await matches())).toEqual(EXPECTED);
  });

  test('lets go of deleted rows', async () => {
    await put(ROWS);
    await db.manager.delete(Fruit, [1, 2, 4]);
    expect(byTitle(await matches())).toEqual(
      byTitle(FILTERS.map(([, , ids]) => ids.filter((id) => id === 3))),
    );
  });
});

describeEachDatabase('where with text that means something in SQL', (database) => {
  const { db, put, matches } = useBasket(
    database,
    HOSTILE.map((name) => ({ name })),
  );

  test('matches exactly that text', async () => {
    await put(HOSTILE.map((name, id) => ({ id, name })));
    expect(await matches()).toEqual(HOSTILE.map((_, id) => [id]));
  });

  test('leaves nothing for a migration to do', async () => {
    const { upQueries } = await db.dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query)).toEqual([]);
  });
});
