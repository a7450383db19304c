import { type DeepPartial, LessThan } from 'typeorm';
import { Decimal, ValidationFailedError, onRecompute } from 'typeorm-computed';
import dataSource from '../../ormconfig';
import { Account } from '../entities/account';
import { CostLine } from '../entities/cost-line';
import { showPayments } from './payments';
import { heading, printRow } from './print';

const accounts = dataSource.getRepository(Account);
const lines = dataSource.getRepository(CostLine);

async function main(): Promise<void> {
  await dataSource.initialize();
  await dataSource.runMigrations();
  await accounts.delete({ kind: 'contract', name: 'Harbour' });

  heading('Save a tree');
  const contract = await accounts.save(harbour());
  await printTree();

  const stop = onRecompute(dataSource, (changes) => {
    for (const { entity, id, field, from, to } of changes) {
      console.log(`  ${entity} ${String(id)} ${field}: ${String(from)} → ${String(to)}`);
    }
  });

  heading('Edit a line: 50 steel piles in place of 40');
  const piles = await lines.findOneByOrFail({ description: 'Steel piles' });
  piles.quantity = 50;
  await lines.save(piles);

  heading('Move Piling from Quay to Terminal');
  const terminal = await accounts.findOneByOrFail({ name: 'Terminal' });
  await accounts.update({ name: 'Piling' }, { parent: { id: terminal.id } });
  stop();
  console.log();
  await printTree();

  heading('Assign a bad value');
  try {
    piles.quantity = -3;
  } catch (error) {
    if (!(error instanceof ValidationFailedError)) throw error;
    console.log(`  ${error.name}: ${error.message}\n  The quantity is still ${piles.quantity}.`);
  }

  heading('Query by a computed column: accounts over budget, worst first');
  const overBudget = await accounts.find({
    where: { result: LessThan(new Decimal(0)) },
    order: { result: 'ASC' },
  });
  for (const { path, result } of overBudget) printRow(path, result);

  await showPayments(dataSource, contract);
  await dataSource.destroy();
}

function harbour(): DeepPartial<Account> {
  const control = (
    name: string,
    allowedCost: string,
    ...costs: DeepPartial<CostLine>[]
  ): DeepPartial<Account> => ({
    kind: 'cost-control',
    name,
    allowedCost: new Decimal(allowedCost),
    lines: costs,
  });
  const cost = (
    description: string,
    quantity: number,
    price: string,
    posted = true,
  ): DeepPartial<CostLine> => ({
    description,
    quantity,
    unitPrice: new Decimal(price),
    posted,
  });
  return {
    kind: 'contract',
    name: 'Harbour',
    children: [
      {
        kind: 'project',
        name: 'Quay',
        children: [
          control(
            'Piling',
            '50000',
            cost('Steel piles', 40, '1150.50'),
            cost('Spare piles', 5, '1150.50', false),
          ),
          control('Decking', '20000', cost('Concrete', 120, '140.10')),
        ],
      },
      {
        kind: 'project',
        name: 'Terminal',
        children: [control('Roofing', '8000', cost('Panels', 64, '99.95'))],
      },
    ],
  };
}

async function printTree(): Promise<void> {
  for (const { name, path, result, overBudget } of await accounts.find({
    order: { path: 'ASC' },
  })) {
    const indent = '  '.repeat(path.split(' / ').length - 1);
    printRow(indent + name, result, overBudget ? '  over budget' : '');
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
