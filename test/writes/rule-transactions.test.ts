import { ValidateBy } from 'class-validator';
import { Column, type DataSource, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Reactive } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeEachDatabase } from '../support/databases';

let dataSource: DataSource;

@Entity()
class Audit {
  @PrimaryColumn('integer') area: number;
}

async function audit(area: number): Promise<boolean> {
  await dataSource.transaction((manager) => manager.insert(Audit, { area }));
  return area < 100;
}

@Entity()
@Reactive()
class Square {
  @PrimaryColumn('integer') id: number;
  @Column('integer') side: number;

  @Computed({ dependsOn: ['side'], store: { type: 'integer' } })
  @ValidateBy({ name: 'audited', async: true, validator: { validate: audit } })
  get area(): number {
    return this.side ** 2;
  }
}

describeEachDatabase('a rule that runs inside the COMMIT statement', (database) => {
  test('can open a transaction without ending the one that it checks', async () => {
    dataSource = await database.open([Audit, Square]);
    // With this subscriber, the rules wait for the statement.
    dataSource.subscribers.push({ beforeTransactionCommit() {} });
    const { manager } = dataSource;

    await manager.save(Square, { id: 1, side: 3 });
    await expect(manager.save(Square, { id: 1, side: 10 })).rejects.toThrow('area');

    expect(await manager.findOneBy(Square, { id: 1 })).toMatchObject({ side: 3, area: 9 });
    expect(await manager.findOneBy(Audit, { area: 9 })).not.toBeNull();
    await assertComputed(dataSource);
  });
});
