import type { DataSource, EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { Decimal } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import type { Entities, Options, Place, TestDatabase } from '../support/databases';

export const INTEGER = { type: 'integer' } as const;
export const TEXT = { type: 'text' } as const;

export class Fixture {
  place: Place;
  dataSource: DataSource;

  get manager(): EntityManager {
    return this.dataSource.manager;
  }

  /** One property of every row as the database has it, by `key`. Decimals are given as text. */
  async stored(entity: EntityTarget<ObjectLiteral>, path: string, key = 'id') {
    const read = (row: ObjectLiteral) => {
      const value = path.split('.').reduce((holder, name) => holder[name], row);
      return Decimal.isDecimal(value) ? value.toFixed() : value;
    };
    const rows = await this.manager.find(entity, { withDeleted: true });
    return Object.fromEntries(rows.map((row) => [row[key], read(row)]));
  }

  /** The relation builder of one row. */
  relation(entity: EntityTarget<ObjectLiteral>, path: string, id: unknown) {
    return this.manager.createQueryBuilder().relation(entity, path).of(id);
  }
}

/** Gives each test a new database with these entities, and ends it with `assertComputed`. */
export function useEntities(database: TestDatabase, entities: Entities, options?: Options) {
  const fixture = new Fixture();
  beforeEach(async () => {
    fixture.place = await database.create();
    fixture.dataSource = await fixture.place.open(entities, options);
  });
  afterEach(() => assertComputed(fixture.dataSource));
  return fixture;
}
