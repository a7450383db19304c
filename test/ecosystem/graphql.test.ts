import type { Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  Args,
  ArgsType,
  Extensions,
  Field,
  GraphQLSchemaBuilderModule,
  GraphQLSchemaFactory,
  InputType,
  Int,
  InterfaceType,
  ObjectType,
  OmitType,
  PartialType,
  PickType,
  Query,
  Resolver,
  TypeMetadataStorage,
  type BuildSchemaOptions,
} from '@nestjs/graphql';
import { GraphQLScalarType, type GraphQLObjectType, graphql, printSchema } from 'graphql';
import { Computed, Decimal, DefinitionError, Reactive } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import type * as Shop from './fixtures/graphql-shop';
import { loadWithMetadata } from './with-metadata';

const { defineShop, defineUntyped } = loadWithMetadata<typeof Shop>('graphql-shop');

const Plain: ClassDecorator = () => {};
const KINDS: [string, ClassDecorator][] = [
  ['without @Reactive', Plain],
  ['with @Reactive', Reactive()],
];

// NestJS keeps the declarations of the whole process in one place.
afterEach(() => {
  TypeMetadataStorage.clear();
  globalThis['GqlLazyMetadataStorageHost'].lazyMetadataByTarget.clear();
});

/** A schema whose one query, `item`, returns `output` and takes `input`. */
async function schemaOf(output: Type, input?: Type, options: BuildSchemaOptions = {}) {
  @Resolver()
  class Items {
    @Query(() => output) item() {}
  }
  if (input) {
    Reflect.defineMetadata('design:paramtypes', [input], Items.prototype, 'item');
    const isArgs = Reflect.getMetadata('graphql:class_type', input) === 'args';
    (isArgs ? Args() : Args('input'))(Items.prototype, 'item', 0);
  }
  const app = await NestFactory.createApplicationContext(GraphQLSchemaBuilderModule, {
    logger: false,
  });
  try {
    return await app.get(GraphQLSchemaFactory).create([Items], options);
  } finally {
    await app.close();
  }
}

/** The schema's types, each on one line. */
async function typesOf(...args: Parameters<typeof schemaOf>): Promise<string[]> {
  return printSchema(await schemaOf(...args))
    .split('\n\n')
    .map((type) => type.replace(/\s+/g, ' '));
}

describe.each(KINDS)('%s', (_, Tracked) => {
  describeEachDatabase('a query', (database) => {
    test('returns inherited fields, stored getters, rollups and decimals', async () => {
      const { Invoice, Line } = defineShop(Tracked);
      const invoices = (await database.open([Invoice, Line])).getRepository(Invoice);
      const item = async ({ input }) => {
        const lines = [input, { quantity: 2, price: '0.10' }];
        const { id } = await invoices.save(invoices.create({ customer: 'Ada', lines }));
        return invoices.findOne({
          where: { id },
          relations: { lines: true },
          order: { lines: { id: 'ASC' } },
        });
      };
      @InputType()
      class NewLine extends OmitType(Line, ['id', 'amount'], InputType) {}

      const result = await graphql({
        schema: await schemaOf(Invoice, NewLine),
        rootValue: { item },
        source: `{ item(input: { quantity: 3, price: "1.15" }) {
          id heading lineCount total lines { id price amount } } }`,
      });
      expect(result).toEqual({
        data: {
          item: {
            id: 1,
            heading: 'For Ada',
            lineCount: 2,
            total: 3.65,
            lines: [
              { id: 1, price: '1.15', amount: '3.45' },
              { id: 2, price: '0.1', amount: '0.2' },
            ],
          },
        },
      });
    });
  });

  test('the schema has the declared types and no others', async () => {
    const { Invoice, Line } = defineShop(Tracked);
    expect((await typesOf(Invoice, Line)).sort()).toEqual([
      'input LineInput { id: Int! quantity: Int! = 1 price: String! amount: String }',
      'type Invoice { id: Int! customer: String! lines: [Line!]! lineCount: Float! total: Float! heading: String! }',
      'type Line { id: Int! quantity: Int! price: String! amount: String }',
      'type Query { item(input: LineInput!): Invoice! }',
    ]);
  });

  test.each([
    [
      'PartialType',
      (Line) => PartialType(Line, InputType),
      'id: Int quantity: Int = 1 price: String amount: String',
    ],
    [
      'OmitType',
      (Line) => OmitType(Line, ['amount'], InputType),
      'id: Int! quantity: Int! = 1 price: String!',
    ],
    ['PickType', (Line) => PickType(Line, ['id', 'price'], InputType), 'id: Int! price: String!'],
  ])('%s sees own and inherited fields', async (_, map, fields) => {
    const { Invoice, Line } = defineShop(Tracked);
    @InputType()
    class Mapped extends (map(Line) as Type<object>) {}
    const types = await typesOf(Invoice, Mapped);
    expect(types).toContain(`input Mapped { ${fields} }`);
    expect(types).toContain('type Line { id: Int! quantity: Int! price: String! amount: String }');
  });

  test('a Decimal with no explicit type is refused, until a scalar is given for it', async () => {
    const Fee = defineUntyped(Tracked);
    await expect(schemaOf(Fee)).rejects.toThrow(/output type for the "amount"/);

    const scalar = new GraphQLScalarType({ name: 'Decimal', serialize: String });
    const schema = await schemaOf(Fee, undefined, { scalarsMap: [{ type: Decimal, scalar }] });
    expect(
      await graphql({ schema, source: '{ item { amount } }', rootValue: { item: new Fee() } }),
    ).toEqual({ data: { item: { amount: '12345678901234567.89' } } });
  });

  test('fields, descriptions and interfaces pass down a chain of classes', async () => {
    @InterfaceType()
    abstract class Keyed {
      @Field(() => Int) id!: number;
    }
    @InterfaceType({ implements: Keyed })
    @Tracked
    abstract class Named extends Keyed {
      @Field(() => String) name!: string;
    }
    @InterfaceType()
    @Tracked
    abstract class Aged extends Named {
      @Field(() => Int) age!: number;
    }
    @ObjectType({
      isAbstract: true,
      implements: Aged,
      description: 'Alive',
      inheritDescription: true,
    })
    @Tracked
    class Animal {
      @Field(() => Int) legs!: number;
    }
    @ObjectType()
    @Tracked
    class Dog extends Animal {
      @Field(() => String) @Extensions({ role: 'vet' }) breed!: string;
    }
    // Aged implements Keyed through its parent, so its implementations must name that too.
    @ObjectType({ implements: Keyed })
    class Puppy extends Dog {}

    const schema = await schemaOf(Puppy, undefined, { orphanedTypes: [Dog], skipCheck: true });
    const [dog, aged] = ['Dog', 'Aged'].map((name) => schema.getType(name) as GraphQLObjectType);
    expect(Object.keys(aged.getFields())).toEqual(['id', 'name', 'age']);
    expect(Object.keys(dog.getFields())).toEqual(['age', 'legs', 'breed']);
    expect([dog.description, dog.getInterfaces().join()]).toEqual(['Alive', 'Aged']);
    expect(dog.getFields().breed.extensions.role).toBe('vet');
  });

  test('arguments are inherited, by mapped types too', async () => {
    @ArgsType()
    class Page {
      @Field(() => Int) take!: number;
    }
    @ArgsType()
    @Tracked
    class Search extends Page {
      @Field(() => String) text!: string;
    }
    @ArgsType()
    class Loose extends PartialType(Search) {}
    const { Line } = defineShop(Tracked);
    expect(await typesOf(Line, Loose)).toContain(
      'type Query { item(take: Int, text: String): Line! }',
    );
    expect(await typesOf(Line, Search)).toContain(
      'type Query { item(take: Int!, text: String!): Line! }',
    );
  });

  test.each([true, false])("the CLI plugin's fields count (mapped first: %s)", async (isMapped) => {
    // The plugin adds these static methods in place of @Field().
    @ObjectType({ isAbstract: true })
    class Base {
      static _GRAPHQL_METADATA_FACTORY(): object {
        return { id: { type: () => Int } };
      }
    }
    @ObjectType()
    @Tracked
    class Author {
      static _GRAPHQL_METADATA_FACTORY() {
        return { name: { type: () => String } };
      }
    }
    @ObjectType()
    @Tracked
    class Book extends Base {
      static override _GRAPHQL_METADATA_FACTORY() {
        return { title: { type: () => String } };
      }
    }
    @InputType()
    class Draft extends (isMapped ? PartialType(Book, InputType) : Object) {}

    const types = await typesOf(Book, isMapped ? Draft : undefined, { orphanedTypes: [Author] });
    expect(types).toContain('type Book { id: Int! title: String! }');
    expect(types).toContain('type Author { name: String! }');
    if (isMapped) expect(types).toContain('input Draft { id: Int title: String }');
  });
});

test('a cached getter is a field', async () => {
  @ObjectType()
  @Reactive()
  class Square {
    side = 2;
    @Field(() => Int) @Computed() get area() {
      return this.side ** 2;
    }
  }
  const [schema, item] = [await schemaOf(Square), new Square()];
  const ask = () => graphql({ schema, source: '{ item { area } }', rootValue: { item } });
  expect(await ask()).toEqual({ data: { item: { area: 4 } } });
  item.side = 3;
  expect(await ask()).toEqual({ data: { item: { area: 9 } } });
});

test.each([
  ['@ObjectType()', ObjectType],
  ['@InputType()', InputType],
  ['@InterfaceType()', InterfaceType],
  ['@ArgsType()', ArgsType],
])('%s below @Reactive() is refused by the schema and by the class', async (name, Kind) => {
  @Reactive()
  @((Kind as () => ClassDecorator)())
  class Base {
    @Field(() => Int) id!: number;
  }
  @ObjectType()
  class Note extends Base {
    @Field(() => String) text!: string;
  }
  const error = new DefinitionError(
    `Base has @Reactive() above its ${name}. Move @Reactive() below it, directly above "class Base".`,
  );
  await expect(schemaOf(Note)).rejects.toThrow(error);
  expect(() => new Base()).toThrow(error);
});

test('an abstract @ObjectType() below @Reactive() does no harm', async () => {
  @ObjectType()
  @Reactive()
  @ObjectType({ isAbstract: true })
  class Memo {
    @Field(() => Int) id = 7;
  }
  const [schema, item] = [await schemaOf(Memo), new Memo()];
  expect(await graphql({ schema, source: '{ item { id } }', rootValue: { item } })).toEqual({
    data: { item: { id: 7 } },
  });
});

test('a version of NestJS that keeps its declarations elsewhere is refused', () => {
  @ObjectType({ isAbstract: true })
  class Base {}
  const storage = globalThis['GqlTypeMetadataStorage'];
  delete globalThis['GqlTypeMetadataStorage'];
  const Note = Reactive()(class Note extends Base {});
  globalThis['GqlTypeMetadataStorage'] = storage;
  expect(() => new Note()).toThrow(/Note would lose the GraphQL fields.*Remove @Reactive/);
});
