import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Reactive } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Reactive()
abstract class Taxed {
  @PrimaryColumn('integer') id: number;
  @Column('integer') net: number;

  protected abstract percent(): number;

  @Computed({ dependsOn: ['net'], store: INTEGER })
  get tax(): number {
    return (this.net * this.percent()) / 100;
  }
}

@Entity()
class WithScratchField extends Taxed {
  private rate = 9;
  protected percent(): number {
    return ++this.rate;
  }
}

@Entity()
class WithArray extends Taxed {
  private rates = [10];
  protected percent(): number {
    return this.rates.pop()!;
  }
}

@Entity()
class WithPrivate extends Taxed {
  #rate = 10;
  protected percent(): number {
    return this.#rate;
  }
}

const rates = new WeakMap<object, number>();

@Entity()
class WithConstructor extends Taxed {
  constructor() {
    super();
    rates.set(this, 10);
  }
  protected percent(): number {
    return rates.get(this)!;
  }
}

const CLASSES = [WithScratchField, WithArray, WithPrivate, WithConstructor];

describeEachDatabase("a stored getter's instance", (database) => {
  const db = useEntities(database, CLASSES);

  test.each(CLASSES)('is as good as new for each row of %p', async (Class) => {
    await db.manager.insert<Taxed>(
      Class,
      [1, 2].map((id) => ({ id, net: 100 * id })),
    );
    expect(await db.stored(Class, 'tax')).toEqual({ 1: 10, 2: 20 });
  });
});
