import { Exclude, instanceToPlain } from 'class-transformer';
import * as orm from 'typeorm';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Computed, DefinitionError, Reactive } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

/** A decorator that notes its property, and a function that adds an entity's columns later. */
function lateColumns(note: (prototype: object) => () => unknown) {
  const noted: { prototype: object; property: string; classOf: () => unknown }[] = [];
  return {
    Money: (prototype: object, property: string) =>
      void noted.push({ prototype, property, classOf: note(prototype) }),
    addColumns(...entities: unknown[]) {
      for (const { prototype, property, classOf } of noted) {
        if (entities.includes(classOf())) Column('integer')(prototype, property);
      }
    },
  };
}

const byPrototype = () => lateColumns((prototype) => () => prototype.constructor);
const byClass = () =>
  lateColumns(
    ({ constructor }) =>
      () =>
        constructor,
  );

function productWith({ Money }: ReturnType<typeof lateColumns>) {
  @Entity('product')
  @Reactive()
  class Product {
    @PrimaryGeneratedColumn() id: number;
    @Money netPrice: number;
    @Column('text', { default: 'x' }) @Exclude() secret: string;
    @Computed({ dependsOn: ['id'], store: { type: 'integer' } }) get code() {
      return this.id + 100;
    }
  }
  return Product;
}

describeEachDatabase('a column that a decorator adds later', (database) => {
  async function filled() {
    @Entity('product')
    class Before {
      @PrimaryGeneratedColumn() id: number;
      @Column('integer') netPrice: number;
      @Column('text', { default: 'x' }) secret: string;
    }
    const place = await database.create();
    await (await place.open([Before])).manager.insert(Before, { netPrice: 250 });
    return place;
  }

  test('is kept, if the decorator asks the prototype for its class', async () => {
    const decorators = byPrototype();
    const Product = productWith(decorators);
    // class-transformer climbs through the same prototypes, and must find its own decorators there.
    expect(instanceToPlain(Object.assign(new Product(), { secret: 'a' }))).not.toHaveProperty(
      'secret',
    );
    decorators.addColumns(Product);
    const { manager } = await (await filled()).open([Product]);
    expect(await manager.find(Product)).toMatchObject([{ netPrice: 250, code: 101 }]);
  });

  test('is kept on a single-table child', async () => {
    const { Money, addColumns } = byPrototype();
    @Entity()
    @orm.TableInheritance({ column: { type: 'text', name: 'kind' } })
    @Reactive()
    class Charge {
      @PrimaryGeneratedColumn() id: number;
    }
    @orm.ChildEntity()
    @Reactive()
    class Fee extends Charge {
      @Money amount: number;
    }
    addColumns(Charge, Fee);
    const { manager } = await database.open([Charge, Fee]);
    await manager.save(manager.create(Fee, { amount: 5 }));
    expect(await manager.find(Fee)).toMatchObject([{ amount: 5 }]);
  });

  test('is not dropped, if the decorator has kept the class from before', async () => {
    const decorators = byClass();
    const Product = productWith(decorators);
    decorators.addColumns(Product);
    const place = await filled();
    const message =
      /"netPrice" of "product" would be dropped, though Product.netPrice is still declared/;

    await expect(place.open([Product])).rejects.toThrow(message);
    const db = await place.open([Product], { synchronize: false });
    await expect(db.driver.createSchemaBuilder().log()).rejects.toThrow(DefinitionError);
    expect(await place.bare('SELECT * FROM product')).toEqual([
      { id: 1, netPrice: 250, secret: 'x' },
    ]);
  });

  test('is dropped as usual once its property is gone', async () => {
    @Entity('product')
    @Reactive()
    class Product {
      @PrimaryGeneratedColumn() id: number;
      @Computed() get secret() {
        return 'now a getter';
      }
    }
    const place = await filled();
    await place.open([Product]);
    expect(await place.bare('SELECT * FROM product')).toEqual([{ id: 1 }]);
  });
});

test('code that climbs the prototypes meets the class as it was written, and comes to an end', () => {
  let written: unknown;
  class Base {}
  @Reactive()
  class Middle extends Base {
    @((prototype) => void (written = prototype.constructor)) field: number;
  }
  @Reactive()
  class Leaf extends Middle {}

  const byParents = [];
  for (let link = Leaf; link.prototype && byParents.length < 20;) {
    byParents.push((link = Object.getPrototypeOf(link.prototype.constructor)));
  }
  const byPrototypes = [];
  for (let link = Leaf.prototype; link; link = Object.getPrototypeOf(link)) {
    byPrototypes.push(link.constructor);
  }
  for (const met of [byParents, byPrototypes]) {
    expect([written, Middle, Base].map((each) => met.includes(each))).toEqual([true, true, true]);
  }
  expect((written as typeof Middle).prototype.constructor).toBe(Middle);
});
