import { Command, Option } from 'commander';
import { positiveInteger, positiveNumber } from '../support/flags';
import { type ContenderName, contenders } from './contenders';
import { type Place, isPostgres, places } from './places';
import { scenarios } from './scenarios';

export interface Flags {
  readonly scenario: readonly string[];
  readonly database: readonly Place[];
  readonly contender?: readonly ContenderName[];
  readonly scale: number;
  readonly rounds?: number;
  readonly cpuProf?: string;
}

const EXAMPLES = `
Examples:
  npm run bench -- --scale 0.02 --rounds 1
  npm run bench -- --scenario save update --database sqlite
  npm run bench -- --scenario save transaction unrelated --database postgres-1ms

  # Runs one contender under node --cpu-prof. Seeding stays out of the profiles.
  npm run bench -- --scenario save --database sqlite --contender computed --cpu-prof profiles`;

export function readFlags(): Flags {
  const hasPostgres = Boolean(process.env.POSTGRES_URL);
  const whenNamed = Object.keys(scenarios).filter((name) => scenarios[name].onlyWhenNamed);
  const usual = Object.keys(scenarios).filter((name) => !whenNamed.includes(name));
  const placeNames = Object.keys(places) as Place[];
  const program = new Command('npm run bench --')
    .description('Measures the library beside its alternatives, and prints Markdown tables.')
    .addOption(
      new Option('-s, --scenario <names...>', 'what to measure')
        .choices(Object.keys(scenarios))
        .default(usual, `all but ${whenNamed.join(' and ')}`),
    )
    .addOption(
      new Option(
        '-d, --database <names...>',
        'where; postgres needs POSTGRES_URL, and postgres-1ms reaches it through a delaying proxy',
      )
        .choices(placeNames)
        .default(placeNames.filter((place) => hasPostgres || !isPostgres(place))),
    )
    .addOption(
      new Option('-c, --contender <names...>', 'only these').choices(Object.keys(contenders)),
    )
    .option('--scale <factor>', 'multiplies every number of lines and warm-ups', positiveNumber, 1)
    .option('--rounds <count>', "in place of each scenario's own number", positiveInteger)
    .option('--cpu-prof <folder>', 'writes a CPU profile of each measured process there')
    .addHelpText('after', EXAMPLES)
    .parse();
  const flags = program.opts<Flags>();
  if (flags.database.some(isPostgres) && !hasPostgres) program.error('Set POSTGRES_URL.');
  return flags;
}
