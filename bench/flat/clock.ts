import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, flush } from 'typeorm-computed';
import { type Comparison, type Subject, expectNone } from './comparison';
import { type DatabaseName, numbers, open } from './place';

const DUE_AT_ONCE = 100;
const TURNS = 10;

/** Row `i` is due at the millisecond `i`, on a clock that the benchmark moves. */
async function openBills(database: DatabaseName, size: number): Promise<Subject> {
  let now = 0;
  const onOurClock = async <T>(work: () => Promise<T>): Promise<T> => {
    const real = Date.now;
    Date.now = () => now;
    return work().finally(() => (Date.now = real));
  };

  @Entity('bill')
  class Bill {
    @PrimaryColumn('integer') id!: number;
    @Column('integer') dueAt!: number;

    @Computed({
      dependsOn: ['dueAt'],
      changesAt: (bill: Bill) => bill.dueAt,
      store: { type: 'boolean' },
    })
    get overdue(): boolean {
      return Date.now() >= this.dueAt;
    }
  }
  const seed = `${numbers(size)} INSERT INTO bill (id, "dueAt") SELECT i, i FROM numbers`;
  const dataSource = await onOurClock(() => open(database, [Bill], [seed]));
  return {
    work() {
      now += DUE_AT_ONCE;
      return onOurClock(() => flush(dataSource));
    },
    check: () =>
      expectNone(
        dataSource,
        `SELECT * FROM bill WHERE overdue IS NULL OR overdue <> ("dueAt" <= ${now})`,
      ),
  };
}

export const CLOCK: Comparison = {
  name: `${DUE_AT_ONCE} rows falling due`,
  sides: ['1,000 rows', '1,000,000'],
  target: 3,
  turns: TURNS,
  open: (database, side) => openBills(database, [1000, 1_000_000][side]),
};
