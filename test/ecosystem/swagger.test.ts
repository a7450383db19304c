import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Decimal, Reactive } from 'typeorm-computed';
import type * as Fixture from './fixtures/swagger-shop';
import { loadWithMetadata } from './with-metadata';

const { defineShop } = loadWithMetadata<typeof Fixture>('swagger-shop');

const [number, string] = [{ type: 'number' }, { type: 'string' }];
const properties = {
  id: number,
  quantity: number,
  price: string,
  noteCount: { ...number, readOnly: true },
  amount: { ...string, readOnly: true },
};

describe.each<[string, ClassDecorator]>([
  ['without @Reactive', () => {}],
  ['with @Reactive', Reactive()],
])('%s', (_, Tracked) => {
  const { Shop, Line } = defineShop(Tracked);
  let schemas: Record<string, object>;

  beforeAll(async () => {
    const app = await NestFactory.create(Shop, { logger: false, abortOnError: false });
    schemas = SwaggerModule.createDocument(app, new DocumentBuilder().build()).components!.schemas!;
    await app.close();
  });

  test('an entity has its own, inherited and stored properties', () => {
    expect(schemas.Line).toEqual({ type: 'object', properties, required: Object.keys(properties) });
  });

  test('mapped types see them all', () => {
    expect(schemas.LineChange).toEqual({ type: 'object', properties });
    expect(schemas.NewLine).toEqual({
      type: 'object',
      properties: { quantity: number, price: string },
      required: ['quantity', 'price'],
    });
    expect(schemas.Repricing).toEqual({
      type: 'object',
      properties: { id: number, price: string },
      required: ['id', 'price'],
    });
  });

  test("@ApiSchema and the CLI plugin's properties count", () => {
    expect(schemas.Charge).toMatchObject({ properties: { reason: string } });
  });

  test('a decimal is sent as the string that was declared', () => {
    const line = Object.assign(new Line(), { price: new Decimal('1.15') });
    expect(JSON.parse(JSON.stringify(line)).price).toBe('1.15');
  });

  test('a decimal with no explicit type is described as an object, as the manual warns', () => {
    expect(schemas.Charge).toMatchObject({
      properties: { untyped: { $ref: '#/components/schemas/Decimal' } },
    });
    expect(schemas.Decimal).toEqual({ type: 'object', properties: {} });
  });
});
