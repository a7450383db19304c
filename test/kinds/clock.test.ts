import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import {
  ComputeError,
  Computed,
  Reactive,
  Rollup,
  flush,
  rebuild,
  status,
  verify,
  watch,
} from 'typeorm-computed';
import { INTEGER, TEXT, useEntities } from '../shapes/fixture';
import { type TestDatabase, describeEachDatabase } from '../support/databases';
import { until } from '../support/until';
import { JOURNAL, notesIn, numbers } from './support';

const START = Date.UTC(2026, 0, 1);
const HOUR = 3_600_000;
let runs = 0;

function entitiesFor({ timestamp }: TestDatabase) {
  @Entity('client')
  class Client {
    @PrimaryColumn('integer') id: number;
    @Column('text', { default: '' }) name: string;
    @OneToMany(() => Bill, (bill) => bill.client) bills: Bill[];
    @Rollup({ count: 'bills', where: { overdue: true } }) readonly late: number;
  }

  @Entity('bill')
  @Reactive()
  class Bill {
    @PrimaryColumn('integer') id: number;
    @Column(timestamp, { nullable: true }) dueAt: Date | null;
    @ManyToOne(() => Client, (client) => client.bills) client: Client;

    @Computed({
      dependsOn: ['dueAt'],
      changesAt: (bill: Bill) => bill.dueAt,
      store: { type: 'boolean' },
    })
    get overdue(): boolean {
      runs++;
      return this.dueAt !== null && Date.now() >= this.dueAt.getTime();
    }

    @Computed({ dependsOn: ['overdue'], store: INTEGER }) get fee(): number {
      return this.overdue ? 5 : 0;
    }

    @Computed() get colour(): string {
      return this.overdue ? 'red' : 'black';
    }
  }

  /** It changes twice, and each time only once its moment has passed. */
  @Entity('offer')
  class Offer {
    @PrimaryColumn('integer') id: number;
    @Column('text') opens: string;
    @Column('text') closes: string;

    @Computed({
      dependsOn: ['opens', 'closes'],
      changesAt: ({ opens, closes }: Offer) => (Date.now() > Date.parse(opens) ? closes : opens),
      store: TEXT,
    })
    get phase(): string {
      if (Date.now() > Date.parse(this.closes)) return 'over';
      return Date.now() > Date.parse(this.opens) ? 'open' : 'soon';
    }
  }
  return { Client, Bill, Offer };
}

describeEachDatabase('changesAt', (database) => {
  const { Client, Bill, Offer } = entitiesFor(database);
  const entities = [Client, Bill, Offer];
  const at = (hours: number) => new Date(START + hours * HOUR);
  const setClock = (hours: number, ms = 0) =>
    void jest.spyOn(Date, 'now').mockReturnValue(at(hours).getTime() + ms);
  beforeEach(() => setClock(0));
  const db = useEntities(database, entities);
  afterAll(() => jest.restoreAllMocks());
  const late = async () => (await db.place.bare('SELECT late FROM client'))[0].late;

  beforeEach(async () => {
    await db.manager.insert(Client, { id: 1 });
    const times = [at(-1), at(1), at(2), null];
    await db.manager.insert(
      Bill,
      times.map((dueAt, id) => ({ id, dueAt, client: { id: 1 } })),
    );
  });

  test.each<[string, () => Promise<unknown>]>([
    ['flush', () => flush(db.dataSource)],
    ['a write to a column that nothing reads', () => db.manager.update(Client, 1, { name: 'x' })],
    ['start-up', () => db.place.open(entities, { synchronize: false })],
    ['rebuild', () => rebuild(db.dataSource)],
  ])('is followed by the first %s after its time', async (_, act) => {
    expect([await late(), await notesIn(db.place)]).toEqual([
      1,
      ['bill.overdue 1', 'bill.overdue 2'],
    ]);
    setClock(1, -1);
    await act();
    expect(await late()).toBe(1);
    setClock(1);
    await act();
    expect(await late()).toBe(2);
    expect(await db.place.bare('SELECT fee FROM bill ORDER BY id')).toEqual(
      [5, 5, 0, 0].map((fee) => ({ fee })),
    );
  });

  test('is followed by watch, also under eventual consistency', async () => {
    const worker = await db.place.open(entities, {
      synchronize: false,
      computed: { consistency: 'eventual' },
    });
    const watcher = watch(worker, { interval: 10 });
    setClock(3);
    await until(async () => (await late()) === 3);
    await watcher.stop();
  });

  test('shows in status and verify until then', async () => {
    expect(await status(db.dataSource)).toMatchObject({ pending: 0, lagMs: 0 });
    setClock(1.5);
    expect(await status(db.dataSource)).toMatchObject({ pending: 1, lagMs: HOUR / 2 });
    expect(
      (await verify(db.dataSource, { entity: Bill, field: 'overdue' })).mismatches,
    ).toMatchObject([{ id: 1, stored: false, expected: true }]);
    expect(await flush(db.dataSource)).toMatchObject({ pending: 0 });
  });

  test('runs the getter only for the rows that are due', async () => {
    await db.manager.query(
      `${numbers(200)} INSERT INTO bill (id, "dueAt") SELECT 10 + i, '2030-01-01 00:00:00' FROM numbers`,
    );
    setClock(1.5);
    runs = 0;
    await flush(db.dataSource);
    expect(runs).toBe(1);
  });

  test('moves with its inputs, and goes with its row', async () => {
    await db.manager.update(Bill, 1, { dueAt: null });
    await db.manager.update(Bill, 0, { dueAt: at(5) });
    await db.manager.delete(Bill, 2);
    setClock(4);
    await flush(db.dataSource);
    expect([await late(), await notesIn(db.place)]).toEqual([0, ['bill.overdue 0']]);
  });

  test('is put back by rebuild if it was lost', async () => {
    await db.place.bare(`DELETE FROM ${JOURNAL}`);
    await rebuild(db.dataSource);
    setClock(3);
    await flush(db.dataSource);
    expect(await late()).toBe(3);
  });

  test('may name a later time each time, and one that the getter takes for not yet passed', async () => {
    await db.manager.insert(Offer, {
      id: 1,
      opens: at(1).toISOString(),
      closes: at(2).toISOString(),
    });
    const phases = [];
    for (const [hours, ms] of [
      [1, 0],
      [1, 1],
      [2, 0],
      [2, 1],
    ]) {
      setClock(hours, ms);
      await flush(db.dataSource);
      phases.push((await db.stored(Offer, 'phase'))[1]);
    }
    expect(phases).toEqual(['soon', 'open', 'open', 'over']);
  });

  test('fails the write if it returns no time', async () => {
    const inserting = db.manager.insert(Offer, { id: 1, opens: 'some day', closes: '' });
    await expect(inserting).rejects.toThrow(ComputeError);
    await expect(inserting).rejects.toThrow(/Offer\.phase of row 1.*changesAt returned some day/);
  });

  test('is followed in memory by a loaded object, and by what reads it', async () => {
    const bill = await db.manager.findOneByOrFail(Bill, { id: 1 });
    const partial = await db.manager.findOneOrFail(Bill, {
      where: { id: 1 },
      select: { id: true, overdue: true },
    });
    expect([bill.overdue, bill.fee, bill.colour]).toEqual([false, 0, 'black']);
    setClock(1, -1);
    runs = 0;
    expect([bill.overdue, runs]).toEqual([false, 0]);
    setClock(1);
    expect([bill.colour, bill.fee, bill.overdue, partial.overdue]).toEqual(['red', 5, true, false]);
    expect((await db.manager.findOneByOrFail(Bill, { id: 1 })).fee).toBe(5);
    await flush(db.dataSource);
  });
});
