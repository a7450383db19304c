import { Column, DeleteDateColumn, Entity, JoinColumn, OneToOne, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { assertComputed, createTestDataSource } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Passport {
  @PrimaryColumn('integer') id: number;
  @Column('text') code: string;
  @Column('integer', { default: 30 }) fee: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @OneToOne(() => Person, (person) => person.passport) holder: Person | null;

  @Computed({ dependsOn: ['holder.name'], store: TEXT })
  get issuedTo(): string {
    return this.holder?.name ?? 'nobody';
  }
  @Rollup({ count: 'holder' }) readonly holders: number;
}

@Entity()
@Reactive()
class Person {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @OneToOne(() => Passport, (passport) => passport.holder, { cascade: true, onDelete: 'SET NULL' })
  @JoinColumn()
  passport: Passport | null;

  @Computed({ dependsOn: ['passport.code'], store: TEXT })
  get document(): string | null {
    return this.passport?.code ?? null;
  }
  @Rollup({ sum: 'passport.fee', store: INTEGER }) readonly fees: number;
}

describeEachDatabase('one-to-one', (database) => {
  const db = useEntities(database, [Person, Passport]);
  beforeEach(() =>
    db.manager.save(Person, [
      { id: 1, name: 'Ada', passport: { id: 7, code: 'A7' } },
      { id: 2, name: 'Bob' },
    ]),
  );

  test('each side follows an edit of the other', async () => {
    await db.manager.update(Passport, 7, { code: 'B7', fee: 45 });
    await db.manager.update(Person, 1, { name: 'Ida' });
    expect(await db.stored(Person, 'document')).toEqual({ 1: 'B7', 2: null });
    expect(await db.stored(Person, 'fees')).toEqual({ 1: 45, 2: 0 });
    expect(await db.stored(Passport, 'issuedTo')).toEqual({ 7: 'Ida' });
  });

  test('both sides follow the link as it is cleared and given to another', async () => {
    await db.manager.save(Person, { id: 1, passport: null });
    expect(await db.stored(Passport, 'holders')).toEqual({ 7: 0 });
    await db.manager.save(Passport, { id: 7, holder: { id: 2 } });
    expect(await db.stored(Person, 'document')).toEqual({ 1: null, 2: 'A7' });
    expect(await db.stored(Passport, 'issuedTo')).toEqual({ 7: 'Bob' });
    expect(await db.stored(Passport, 'holders')).toEqual({ 7: 1 });
  });

  test('the inverse side follows the deletion of the owner', async () => {
    await db.manager.delete(Person, 1);
    expect(await db.stored(Passport, 'issuedTo')).toEqual({ 7: 'nobody' });
  });

  test('the owner follows a soft deletion, a restoration and ON DELETE SET NULL', async () => {
    await db.manager.softDelete(Passport, 7);
    expect(await db.stored(Person, 'document')).toEqual({ 1: null, 2: null });
    await db.manager.restore(Passport, 7);
    expect(await db.stored(Person, 'document')).toEqual({ 1: 'A7', 2: null });
    await db.manager.delete(Passport, 7);
    expect(await db.stored(Person, 'fees')).toEqual({ 1: 0, 2: 0 });
  });
});

describe('one-to-one in a test data source', () => {
  test('INSERT OR REPLACE that displaces the holder is seen by the passport', async () => {
    const dataSource = await createTestDataSource([Person, Passport]);
    try {
      await dataSource.manager.save(Person, { id: 1, name: 'A', passport: { id: 7, code: 'A7' } });
      await dataSource.query(
        `INSERT OR REPLACE INTO person (id, name, passportId) VALUES (2, 'B', 7)`,
      );
      expect(await dataSource.manager.find(Passport)).toMatchObject([
        { issuedTo: 'B', holders: 1 },
      ]);
      await assertComputed(dataSource);
    } finally {
      await dataSource.destroy();
    }
  });
});
