import { Column, Entity, Index, PrimaryColumn } from 'typeorm';
import type { DataSource, ObjectLiteral } from 'typeorm';
import { Decimal, Running, decimal } from 'typeorm-computed';
import { type Comparison, type Subject, expectNone } from './comparison';
import { type DatabaseName, numbers, open, timeAt, timeSql, timeType } from './place';

const MONEY = decimal(14, 2);
const ENTRIES = 100_000;
const WRONG_BALANCES = `SELECT * FROM (SELECT id, balance, sum(round(amount * 100)) OVER (ORDER BY at, id) AS cents FROM entry) AS t
  WHERE balance IS NULL OR round(balance * 100) <> cents`;

/** One account with an entry every ten seconds, each of 1.25. */
function openLedger(
  database: DatabaseName,
  size: number,
  flavour: 'computed' | 'plain' = 'computed',
): Promise<DataSource> {
  const running = Running({ sum: 'amount', per: 'accountId', order: { at: 'ASC' }, store: MONEY });

  @Entity('entry')
  @Index(['accountId', 'at', 'id'])
  class Entry {
    @PrimaryColumn('integer') id!: number;
    @Column('integer') accountId!: number;
    @Column(timeType(database)) at!: Date;
    @Column(MONEY) amount!: Decimal;
    @(flavour === 'plain' ? Column(MONEY) : running) readonly balance!: Decimal;
  }
  const seed = `${numbers(size)} INSERT INTO entry (id, "accountId", at, amount, balance)
    SELECT i, 1, ${timeSql(database, '10 * i')}, 1.25, ${flavour === 'plain' ? '1.25 * i' : 'NULL'} FROM numbers`;
  return open(database, [Entry], [seed], flavour);
}

function insert({ manager }: DataSource, id: number, seconds: number): Promise<unknown> {
  return manager.insert<ObjectLiteral>('entry', {
    id,
    accountId: 1,
    at: timeAt(seconds),
    amount: new Decimal('0.5'),
  });
}

async function appending(database: DatabaseName, size: number): Promise<Subject> {
  const dataSource = await openLedger(database, size);
  return {
    work: (turn) => insert(dataSource, size + turn + 1, 10 * (size + turn + 1)),
    check: () => expectNone(dataSource, WRONG_BALANCES),
  };
}

async function backDating(database: DatabaseName, later: number): Promise<Subject> {
  const dataSource = await openLedger(database, ENTRIES);
  return {
    work: (turn) => insert(dataSource, ENTRIES + turn + 1, 10 * (ENTRIES - later) + 5),
    check: () => expectNone(dataSource, WRONG_BALANCES),
  };
}

/** The rival is only the UPDATE, under stock TypeORM, on a table with the same index and no triggers. */
async function updatingByHand(database: DatabaseName, later: number): Promise<Subject> {
  const dataSource = await openLedger(database, ENTRIES, 'plain');
  const start = timeSql(database, String(10 * (ENTRIES - later)));
  let updates = 0;
  return {
    work() {
      updates++;
      return dataSource.query(
        `UPDATE entry SET balance = balance + 0.5 WHERE "accountId" = 1 AND at > ${start}`,
      );
    },
    check: () =>
      expectNone(
        dataSource,
        `SELECT * FROM entry WHERE balance <> 1.25 * id + CASE WHEN id > ${ENTRIES - later} THEN ${updates / 2} ELSE 0 END`,
      ),
  };
}

export const RUNNING: Comparison[] = [
  {
    name: 'Appending to a running balance',
    sides: ['100 entries', '100,000'],
    target: 3,
    open: (database, side) => appending(database, [100, ENTRIES][side]),
  },
  ...[100, 1000, 10_000, 90_000].map((later): Comparison => ({
    name: `An entry before ${later.toLocaleString('en-US')} others`,
    sides: ['one UPDATE', 'ours'],
    target: 3,
    turns: later > 1000 ? 10 : 50,
    open: (database, side) => [updatingByHand, backDating][side](database, later),
  })),
];
