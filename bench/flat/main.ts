import { Command, Option } from 'commander';
import { runProgram, withCleanup } from '../support/cleanup';
import { positiveInteger } from '../support/flags';
import { describePostgres } from '../support/postgres';
import { describeMachine, formatNumber, markdownTable } from '../support/report';
import { CHAIN } from './chain';
import { CLOCK } from './clock';
import { type Comparison, compare } from './comparison';
import type { DatabaseName } from './place';
import { ROLLUPS } from './rollups';
import { RUNNING } from './running';

interface Flags {
  readonly database?: DatabaseName;
  readonly only: string;
  readonly turns: number;
}

runProgram(async () => {
  const { database, only, turns } = readFlags();
  const available: DatabaseName[] = process.env.POSTGRES_URL ? ['sqlite', 'postgres'] : ['sqlite'];
  const chosen = [...ROLLUPS, ...RUNNING, CLOCK, CHAIN].filter(({ name }) => name.includes(only));
  console.log(describeMachine(['typeorm', 'better-sqlite3', 'pg']));

  for (const name of database ? [database] : available) {
    const rows: string[][] = [];
    for (const comparison of chosen)
      rows.push(rowOf(comparison, await withCleanup(() => compare(comparison, name, turns))));
    console.log(`\n${name === 'sqlite' ? 'SQLite' : await describePostgres()}\n`);
    console.log(markdownTable(['Work', 'Base', 'Against', 'Ratio', 'Target'], rows));
  }
});

function readFlags(): Flags {
  const program = new Command('npm run bench:flat --')
    .description('Measures how the cost of one write grows with the rows beside it.')
    .addOption(new Option('--database <name>', 'only this one').choices(['sqlite', 'postgres']))
    .option('--only <text>', 'only the work whose name has this text', '')
    .option('--turns <count>', 'how often the two sides take turns', positiveInteger, 200)
    .parse();
  const flags = program.opts<Flags>();
  if (flags.database === 'postgres' && !process.env.POSTGRES_URL)
    program.error('Set POSTGRES_URL.');
  return flags;
}

function rowOf({ name, sides, target }: Comparison, times: readonly number[]): string[] {
  const ratio = times[1] / times[0];
  return [
    name,
    ...sides.map((side, index) => `${side}: ${formatNumber(times[index])} ms`),
    `${formatNumber(ratio)}×`,
    `${target}×, ${ratio <= target ? 'met' : 'missed'}`,
  ];
}
