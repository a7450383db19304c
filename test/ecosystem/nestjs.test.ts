import type { INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { classToPlain } from 'class-transformer';
import { DataSource } from 'typeorm';
import { assertComputed } from 'typeorm-computed/testing';
import { loadExample } from '../docs/load-example';

const { AppModule } = loadExample('docs/nestjs.md');
const line = { description: 'Cement', quantity: 3, unitPrice: '10.10', posted: true };
const account = { kind: 'cost-control', name: 'Concrete', allowedCost: '100', lines: [line] };

let app: INestApplication;
beforeEach(async () => {
  app = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
});
afterEach(() => app.close());

async function post(body: object) {
  const response = await fetch(`${await app.getUrl()}/accounts`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}

const stored = () => app.get(DataSource).query('SELECT result FROM account ORDER BY id');

// class-transformer 0.4.1 lacks the function that NestJS's ClassSerializerInterceptor calls.
const testIfSerialising = classToPlain ? test : test.skip;

testIfSerialising(
  "the recipe answers with the stored fields, and ignores a request's own",
  async () => {
    expect(await post({ ...account, result: '1000000' })).toEqual({
      status: 201,
      body: {
        ...account,
        id: 1,
        postedCost: '30.3',
        childrenResult: '0',
        result: '69.7',
        path: 'Concrete',
        lines: [{ ...line, id: 1, unitPrice: '10.1', amount: '30.3' }],
      },
    });
    expect(await stored()).toEqual([{ result: 69.7 }]);
  },
);

test.each([
  ['name', { name: '' }],
  ['allowedCost', { allowedCost: '1,50' }],
  ['quantity', { lines: [{ ...line, quantity: 0 }] }],
])('a bad %s is answered with 400, and nothing is stored', async (field, bad) => {
  expect(await post({ ...account, ...bad })).toEqual({
    status: 400,
    body: { statusCode: 400, field, message: expect.stringContaining(field) },
  });
  expect(await stored()).toEqual([]);
});

test('parallel requests under one parent all count', async () => {
  await post({ kind: 'project', name: 'Bridge' });
  await Promise.all(Array.from({ length: 20 }, () => post({ ...account, parent: { id: 1 } })));
  expect((await stored())[0]).toEqual({ result: 1394 });
  await assertComputed(app.get(DataSource));
});
