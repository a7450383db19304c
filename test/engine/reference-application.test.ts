import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type DataSource, LessThan } from 'typeorm';
import { Decimal } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { Account } from '../../src/entities/account';
import { CostLine } from '../../src/entities/cost-line';
import { Payment } from '../../src/entities/payment';
import { describeEachDatabase, sqlite } from '../support/databases';
import { ROOT } from '../support/root';

describeEachDatabase('cost accounting', (database) => {
  let dataSource: DataSource;
  const results = async () =>
    Object.fromEntries(
      (await dataSource.manager.find(Account)).map(({ path, result }) => [path, result.toFixed(2)]),
    );

  beforeEach(async () => {
    dataSource = await database.open([Account, CostLine, Payment]);
    const line = (quantity, unitPrice, posted = true) => ({
      description: 'x',
      quantity,
      unitPrice,
      posted,
    });
    const control = (name, allowedCost, ...lines) => ({
      kind: 'cost-control',
      name,
      allowedCost,
      lines,
    });
    await dataSource.manager.save(Account, {
      kind: 'contract',
      name: 'C',
      children: [
        {
          kind: 'project',
          name: 'P',
          children: [
            control('a', 100, line(3, '0.10'), line(1, 7, false)),
            control('b', 5, line(2, 4)),
          ],
        },
        { kind: 'project', name: 'Q', children: [control('c', 20)] },
      ],
    } as never);
  });

  test('a cascaded save computes amounts, results and paths', async () => {
    expect(await results()).toEqual({
      C: '116.70',
      'C / P': '96.70',
      'C / P / a': '99.70',
      'C / P / b': '-3.00',
      'C / Q': '20.00',
      'C / Q / c': '20.00',
    });
    await assertComputed(dataSource);
  });

  test('a writable computed property reaches the totals of the loaded ancestors', async () => {
    const line = await dataSource.manager.findOneOrFail(CostLine, {
      where: { quantity: 2 },
      relations: { account: { parent: { parent: true } } },
    });
    expect(line.account.overBudget).toBe(true);
    line.unitPriceInCents = 150;
    expect(line.amount.toFixed(2)).toBe('3.00');
    await dataSource.manager.save(line);
    expect(line.account.overBudget).toBe(false);
    expect(line.account.parent.parent.result.toFixed(2)).toBe('121.70');
  });

  test('moving a project moves its result and renames all below it', async () => {
    const target = await dataSource.manager.findOneByOrFail(Account, { name: 'Q' });
    await dataSource.manager.update(Account, { name: 'P' }, { parent: { id: target.id } });
    expect(await results()).toMatchObject({
      C: '116.70',
      'C / Q': '116.70',
      'C / Q / P / b': '-3.00',
    });
  });

  test('paying an overdue instalment clears its flag and lowers the later balances', async () => {
    const account = await dataSource.manager.findOneByOrFail(Account, { name: 'C' });
    const owed = (amount: number, year: number) => ({
      account,
      amount: new Decimal(amount),
      dueAt: new Date(year, 0),
    });
    await dataSource.manager.insert(Payment, [owed(30, 2999), owed(12, 2001)]);
    const read = async () =>
      (await dataSource.manager.find(Payment, { order: { dueAt: 'ASC' } })).map(({ balance }) =>
        balance.toNumber(),
      );
    expect([await read(), await dataSource.manager.countBy(Payment, { overdue: true })]).toEqual([
      [12, 42],
      1,
    ]);
    await dataSource.manager.update(Payment, { overdue: true }, { paid: true });
    expect([await read(), await dataSource.manager.countBy(Payment, { overdue: true })]).toEqual([
      [0, 30],
      0,
    ]);
  });

  test('stored fields are columns to filter, sort, page and sum by', async () => {
    const accounts = dataSource.getRepository(Account);
    const names = (found: Account[]) => found.map(({ name }) => name);
    expect(names(await accounts.findBy({ result: LessThan(new Decimal(0)) }))).toEqual(['b']);
    const page = await accounts.find({
      relations: { lines: true },
      order: { result: 'DESC' },
      skip: 1,
      take: 2,
    });
    expect(names(page)).toEqual(['a', 'P']);
    expect(await accounts.sum('result' as never, { kind: 'project' })).toBeCloseTo(116.7);
    const built = accounts
      .createQueryBuilder('account')
      .innerJoin('account.lines', 'line', 'line.amount > :least', { least: 7 })
      .where('account.path LIKE :below', { below: 'C / P / %' });
    expect(names(await built.getMany())).toEqual(['b']);
    const table = await dataSource.transaction((manager) =>
      manager.queryRunner.getTable('account'),
    );
    expect(table.indices.map(({ columnNames }) => columnNames)).toContainEqual(['result']);
  });
});

describe('the project as it is checked out', () => {
  const run = (file: string, command: string, ...args: string[]) =>
    execFileSync(join(ROOT, 'node_modules/.bin', command), args, {
      cwd: ROOT,
      env: { ...process.env, DATABASE_FILE: file },
      encoding: 'utf8',
    });

  test('the demonstration runs twice, and its migrations leave nothing to generate', async () => {
    const file = (await sqlite.create()).options.database as string;
    const outputs = [1, 2].map(() => run(file, 'ts-node', 'src/demo/main.ts'));
    for (const output of outputs) {
      // 78,000 allowed, less 50 × 1,150.50, 120 × 140.10 and 64 × 99.95.
      expect(output).toMatch(/Harbour +-2733\.80 {2}over budget/);
      expect(output).toMatch(/amount: 46020 → 57525\n.*postedCost.*\n.*result.*\n.*childrenResult/);
      expect(output).toContain('ValidationFailedError: CostLine.quantity');
      expect(output).toMatch(/that moment\n.* 12000\.00 {2}overdue\n.* 42000\.00\n/);
    }
    const check = ['-d', 'ormconfig.ts', 'migration:generate', '--check', 'none'];
    expect(run(file, 'typeorm-ts-node-commonjs', ...check)).toContain('No changes');
  });
});
