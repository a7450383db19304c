import type { INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { ValidationFailedError } from 'typeorm-computed';
import { type Place, describeEachDatabase } from '../support/databases';
import type * as Fixture from './fixtures/members-api';
import { loadWithMetadata } from './with-metadata';

const { Member, defineApi } = loadWithMetadata<typeof Fixture>('members-api');

describeEachDatabase("a ValidationPipe with validate: 'save'", (database) => {
  describe.each(['forRoot', 'forRootAsync'] as const)('under %s', (form) => {
    let place: Place;
    let app: INestApplication;
    beforeAll(async () => {
      place = await database.create();
      const options = { logger: false, abortOnError: false } as const;
      app = await NestFactory.create(defineApi(form, place.options), options);
      await app.listen(0, '127.0.0.1');
    });
    beforeEach(() => place.bare('DELETE FROM member'));
    afterAll(() => app.close());

    async function post(body: object) {
      const response = await fetch(`${await app.getUrl()}/members`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
      return { status: response.status, body: await response.json() };
    }

    const stored = async () =>
      (await place.bare('SELECT dues FROM member')).map(({ dues }) => Number(dues));

    test("a good body is saved, without the request's own stored value", async () => {
      expect(await post({ name: 'Ada', months: 3, fee: '1.15', dues: '0' })).toMatchObject({
        status: 201,
        body: { fee: '1.15', dues: '3.45' },
      });
      expect(await stored()).toEqual([3.45]);
    });

    test('every violation is reported', async () => {
      const message = [expect.stringMatching(/^name /), expect.stringMatching(/^months /)];
      expect(await post({ name: 'A', months: 0, fee: '1.15' })).toMatchObject({
        status: 400,
        body: { message },
      });
      expect(await stored()).toEqual([]);
    });

    test('a write that passes no pipe is still checked', async () => {
      const member = Object.assign(new Member(), { name: 'Ada', months: 0, fee: '1' });
      await expect(app.get(DataSource).manager.save(member)).rejects.toThrow(ValidationFailedError);
      expect(await stored()).toEqual([]);
    });
  });
});
