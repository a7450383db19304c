import { Max } from 'class-validator';
import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import {
  Computed,
  DefinitionError,
  Reactive,
  Rollup,
  ValidationFailedError,
} from 'typeorm-computed';
import { explain, flush, verify } from 'typeorm-computed';
import { INTEGER, useEntities } from '../shapes/fixture';
import { describeEachDatabase } from '../support/databases';

const when = (condition: boolean, decorator: PropertyDecorator) =>
  condition ? decorator : () => {};

/** Member and Patron on one table. Only Patron has a rule, and perhaps a stored field more. */
function library(sharing: string, extra: boolean, synchronize = !extra) {
  // TypeORM would have the narrower entity drop the other's column at the next migration.
  @Entity('member', { synchronize })
  @Reactive()
  class Member {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Loan, (loan) => loan.member) loans: Loan[];
    @Rollup({ count: 'loans' }) readonly size: number;
    @Rollup({ sum: 'loans.fee', store: INTEGER }) readonly fees: number;
    @Computed({ dependsOn: ['fees'], store: INTEGER }) get owes(): number {
      return this.fees + 1;
    }
  }
  @Reactive()
  class Twin {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Loan, (loan) => loan.member) loans: Loan[];
    @Rollup({ count: 'loans' }) readonly size: number;
    @Rollup({ sum: 'loans.fee', store: INTEGER }) readonly fees: number;
    @Column('integer', { nullable: true }) owes: number;
  }
  @Entity('member')
  @Reactive()
  class Patron extends (sharing === 'inherited' ? Member : Twin) {
    @Max(100) declare readonly fees: number;
    @when(extra, Computed({ dependsOn: ['size'], store: INTEGER }) as PropertyDecorator)
    get twice(): number {
      return this.size * 2;
    }
  }
  // With no foreign key, a loan can wait for the member who is saved after it.
  @Entity('loan')
  class Loan {
    @PrimaryColumn('integer') id: number;
    @Column('integer') fee: number;
    @ManyToOne(() => Member, (member) => member.loans, { createForeignKeyConstraints: false })
    @JoinColumn({ name: 'owner' })
    member: Member;
  }
  return { Member, Patron, Loan };
}

const VARIANTS = ['inherited', 'declared twice'].flatMap((sharing) =>
  [false, true].flatMap((extra) =>
    ['Member', 'Patron'].map((first) => ({ sharing, extra, first })),
  ),
);

describeEachDatabase('two entities on one table', (database) => {
  describe.each(VARIANTS)(
    '$sharing, $first first, extra field: $extra',
    ({ sharing, extra, first }) => {
      const { Member, Patron, Loan } = library(sharing, extra);
      const db = useEntities(
        database,
        first === 'Member' ? [Member, Patron, Loan] : [Loan, Patron, Member],
      );
      const totals = () => db.place.bare('SELECT size, fees, owes FROM member ORDER BY id');
      const total = (size: number, fees: number) => ({ size, fees, owes: fees + 1 });

      test('count each row once, and leave no migration to generate', async () => {
        await db.manager.insert(Member, { id: 1 });
        await db.manager.insert(Patron, { id: 2 });
        await db.manager.query('INSERT INTO loan (id, fee, owner) VALUES (1, 5, 1), (2, 7, 1)');
        expect(await totals()).toEqual([total(2, 12), total(0, 0)]);
        await db.manager.update(Loan, 2, { fee: 8, member: { id: 2 } });
        expect(await totals()).toEqual([total(1, 5), total(1, 8)]);
        await db.manager.delete(Loan, 1);
        await db.place.bare('INSERT INTO loan (id, fee, owner) VALUES (3, 1, 2)');
        await flush(db.dataSource);
        expect(await totals()).toEqual([total(0, 0), total(2, 9)]);
        if (extra) expect(await db.stored(Patron, 'twice')).toEqual({ 1: 0, 2: 4 });

        const { upQueries } = await db.dataSource.driver.createSchemaBuilder().log();
        expect(upQueries.map(({ query }) => query)).toEqual([]);
      });

      test("serve save, explain and verify through either class, under one's rule", async () => {
        for (const [id, entity] of [Member, Patron].entries()) {
          await db.manager.insert(Loan, { id, fee: 5, member: { id } });
          const saved = await db.manager.save(db.manager.create(entity, { id }));
          expect(saved).toMatchObject({ size: 1, fees: 5 });
          if (extra && saved instanceof Patron) expect(saved.twice).toBe(2);
          await expect(db.manager.update(Loan, id, { fee: 101 })).rejects.toThrow(
            ValidationFailedError,
          );
          expect(await explain(db.dataSource, entity, id, 'fees')).toMatchObject({
            value: 5,
            inputs: [{ entity: 'Loan', id, field: 'fee', value: 5 }],
          });

          await db.place.bare('UPDATE member SET fees = 99 WHERE id = ?', id);
          const { mismatches } = await verify(db.dataSource, { entity });
          expect(mismatches).toMatchObject([{ id, field: 'fees', stored: 99, expected: 5 }]);
          await flush(db.dataSource);
        }
      });
    },
  );

  test.each(['first', 'last'])('are both synchronized, with the wider one %s', async (wider) => {
    const { Member, Patron, Loan } = library('inherited', true, true);
    const { manager } = await database.open(
      wider === 'first' ? [Patron, Member, Loan] : [Member, Patron, Loan],
    );
    await manager.insert(Member, { id: 1 });
    await manager.insert(Loan, { id: 1, fee: 5, member: { id: 1 } });
    expect(await manager.find(Patron)).toMatchObject([{ size: 1, fees: 5, owes: 6, twice: 2 }]);
  });

  test.each(['first', 'last'])(
    'give a stored column to a rollup as a plain one, listed %s',
    async (position) => {
      const { Member, Loan } = library('inherited', false);
      @Entity('member', { synchronize: false })
      class Listing {
        @PrimaryColumn('integer') id: number;
        @Column('integer') fees: number;
      }
      @Entity()
      @Reactive()
      class Card {
        @PrimaryColumn('integer') id: number;
        @ManyToOne(() => Listing) listing: Listing;
        @Rollup({ sum: 'listing.fees', store: INTEGER }) readonly due: number;
        @Rollup({ count: 'listing', where: { fees: 9 } }) readonly nines: number;
      }
      const entities = [Card, Listing, Member, Loan];
      const dataSource = await database.open(position === 'first' ? entities : entities.reverse());
      const { manager } = dataSource;
      await manager.insert(Member, { id: 1 });
      await manager.insert(Loan, { id: 1, fee: 5, member: { id: 1 } });
      await manager.insert(Card, { id: 1, listing: { id: 1 } });
      expect(await manager.find(Card)).toMatchObject([{ due: 5, nines: 0 }]);
      await manager.update(Loan, 1, { fee: 9 });
      expect(await manager.find(Card)).toMatchObject([{ due: 9, nines: 1 }]);
      expect((await verify(dataSource)).mismatches).toEqual([]);
    },
  );

  test.each<[string, string, object]>([
    ['aggregate', 'fees', { max: 'loans.fee' }],
    ['input', 'fees', { sum: 'loans.id' }],
    ['filter', 'fees', { sum: 'loans.fee', where: { fee: 5 } }],
    ['kind of field', 'owes', { sum: 'loans.fee' }],
  ])('may not define one column with another %s', async (_, name, options) => {
    const { Member, Loan } = library('inherited', false);
    @Entity('member', { synchronize: false })
    @Reactive()
    class Rival {
      @PrimaryColumn('integer') id: number;
      @OneToMany(() => Loan, (loan) => loan.member) loans: unknown[];
      @Rollup({ ...options, store: { ...INTEGER, name } } as never) readonly value: number;
    }
    await expectConflict([Member, Rival, Loan]);
    await expectConflict([Rival, Member, Loan]);
  });

  test('may not define one column with two getters', async () => {
    const { Member, Loan } = library('inherited', false);
    @Entity('member')
    @Reactive()
    class Rival extends Member {
      @Computed({ dependsOn: ['fees'], store: INTEGER }) override get owes(): number {
        return this.fees + 2;
      }
    }
    await expectConflict([Member, Rival, Loan]);
  });

  async function expectConflict(entities: (new () => object)[]) {
    const opening = database.open(entities, { synchronize: false }).then(() => 'opened');
    await expect(opening).rejects.toThrow(DefinitionError);
    await expect(opening).rejects.toThrow(/Member.*Rival|Rival.*Member/s);
  }
});
