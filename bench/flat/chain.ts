import { Column, Entity, JoinColumn, OneToOne, PrimaryColumn } from 'typeorm';
import { Computed } from 'typeorm-computed';
import { type Comparison, type Subject, expectNone } from './comparison';
import { type DatabaseName, numbers, open } from './place';

@Entity('link')
class Link {
  @PrimaryColumn('integer') id!: number;
  @Column('integer') amount!: number;
  @OneToOne(() => Link) @JoinColumn() previous!: Link | null;

  @Computed({ dependsOn: ['amount', 'previous.total'], store: { type: 'integer' } })
  get total(): number {
    return (this.previous?.total ?? 0) + this.amount;
  }
}

async function openChain(database: DatabaseName, length: number): Promise<Subject> {
  const seed = `${numbers(length)} INSERT INTO link (id, amount, "previousId") SELECT i, 2, nullif(i - 1, 0) FROM numbers`;
  const dataSource = await open(database, [Link], [seed]);
  return {
    work: (turn) =>
      dataSource.manager.insert(Link, {
        id: length + turn + 1,
        amount: 2,
        previous: { id: length + turn },
      }),
    check: () =>
      expectNone(dataSource, 'SELECT * FROM link WHERE total IS NULL OR total <> 2 * id'),
  };
}

export const CHAIN: Comparison = {
  name: 'Appending to a chain of previous rows',
  sides: ['1,000 rows', '10,000'],
  target: 1.3,
  open: (database, side) => openChain(database, [1000, 10_000][side]),
};
