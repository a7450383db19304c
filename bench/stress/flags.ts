import { randomInt } from 'node:crypto';
import { Command, Option } from 'commander';
import { positiveInteger } from '../support/flags';
import { MODES, type Mode } from './modes';
import { SABOTAGES, type Sabotage } from './sabotage';

export interface Flags {
  readonly mode: readonly Mode[];
  readonly processes: number;
  readonly writes: number;
  readonly seconds: number;
  readonly seed: number;
  readonly sabotage?: Sabotage;
}

const SHORT = { writes: 1200, seconds: 60 };

export function readFlags(): Flags {
  const program = new Command('npm run stress --')
    .description('Has many processes write to one tree on POSTGRES_URL, and checks the outcome.')
    .addOption(new Option('--short', `${SHORT.writes} writes, for CI`).implies(SHORT))
    .addOption(new Option('-m, --mode <modes...>', 'only these').choices(MODES).default(MODES))
    .option('--processes <count>', 'how many write at once', positiveInteger, 8)
    .option('--writes <count>', 'acknowledged writes in each mode', positiveInteger, 20_000)
    .option('--seconds <limit>', 'a mode that takes longer fails', positiveInteger, 600)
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
