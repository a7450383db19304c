import { randomInt } from 'node:crypto';
import { Command, Option } from 'commander';
import { positiveInteger } from '../support/flags';
import { MODES, type Mode } from './modes';
import { SABOTAGES, type Sabotage } from './sabotage';

const RUNS = [...MODES, 'deployment'] as const;

export interface Flags {
  readonly short?: boolean;
  readonly calm?: boolean;
  readonly mode: readonly (Mode | 'deployment')[];
  readonly processes: number;
  readonly writes: number;
  readonly servers: number;
  readonly lines: number;
  readonly rate: number;
  readonly seconds: number;
  readonly seed: number;
  readonly sabotage?: Sabotage;
}

/** Most of a short deployment's time goes on starting processes, so it has fewer servers. */
const SHORT = { writes: 1200, servers: 4, lines: 20_000, seconds: 120 };

export function readFlags(): Flags {
  const program = new Command('npm run stress --')
    .description('Has many processes write to one tree on POSTGRES_URL, and checks the outcome.')
    .addOption(
      new Option('--short', `${SHORT.writes} writes and ${SHORT.lines} lines, for CI`).implies(
        SHORT,
      ),
    )
    .option('--calm', 'kills nothing and has one watcher, to compare the rates of writing')
    .addOption(new Option('-m, --mode <modes...>', 'only these').choices(RUNS).default(RUNS))
    .option('--processes <count>', 'how many write at once', positiveInteger, 8)
    .option('--writes <count>', 'acknowledged writes in each mode', positiveInteger, 20_000)
    .option('--servers <count>', 'how many write in the deployment', positiveInteger, 8)
    .option('--lines <count>', 'lines in the deployment', positiveInteger, 1_000_000)
    .option('--rate <count>', 'transactions a second in the deployment', positiveInteger, 24)
    .option('--seconds <limit>', 'a mode that takes longer fails', positiveInteger, 1800)
    .option('--seed <number>', "for the writers' choices", positiveInteger, randomInt(1, 1e6))
    .addOption(
      new Option('--sabotage <fault>', 'plants a fault, to show that the checks find it').choices(
        Object.keys(SABOTAGES),
      ),
    )
    .parse();
  if (!process.env.POSTGRES_URL) program.error('Set POSTGRES_URL.');
  return program.opts<Flags>();
}
