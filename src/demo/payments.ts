import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, Repository } from 'typeorm';
import { Decimal, flush } from 'typeorm-computed';
import type { Account } from '../entities/account';
import { Payment } from '../entities/payment';
import { heading, printRow } from './print';

const DAY = 86_400_000;
const MOMENT = 500;

export async function showPayments(dataSource: DataSource, account: Account): Promise<void> {
  const payments = dataSource.getRepository(Payment);
  const owe = (amount: string, inMs: number): Promise<unknown> =>
    payments.insert({
      account: { id: account.id },
      amount: new Decimal(amount),
      dueAt: new Date(Date.now() + inMs),
    });

  heading('Owe an instalment next month, and then an earlier one that is due in a moment');
  await owe('30000', 30 * DAY);
  await owe('12000', MOMENT);
  await printBalances(payments, account);

  heading('Wait for that moment');
  await sleep(MOMENT + 10);
  await flush(dataSource);
  await printBalances(payments, account);
}

async function printBalances(payments: Repository<Payment>, { id }: Account): Promise<void> {
  const found = await payments.find({ where: { account: { id } }, order: { dueAt: 'ASC' } });
  for (const { amount, balance, overdue } of found)
    printRow(`${amount.toFixed(2)}, balance`, balance, overdue ? '  overdue' : '');
}
