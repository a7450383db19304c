import { randomInt } from 'node:crypto';
import { describeEachDatabase } from '../../support/databases';
import { describeCase, generateCase } from './case';
import { DeploymentPlayer } from './deployment-player';
import { type Failure, Player, play } from './player';
import { FEATURES, type Feature, Random } from './random';
import { shrink } from './shrink';

// MODEL_SEED is a number, or 'random'. MODEL_RUNS is the number of cases for each database, whose
// seeds count up from it. MODEL_WITHOUT lists features to switch off, with commas between them.
// MODEL_SHRINK is the number of seconds to spend on shrinking each failure.
const {
  MODEL_SEED = '1',
  MODEL_RUNS = '16',
  MODEL_WITHOUT = '',
  MODEL_SHRINK = '20',
} = process.env;
const firstSeed = MODEL_SEED === 'random' ? randomInt(2 ** 31) : Number(MODEL_SEED);
const runs = Number(MODEL_RUNS);
const timeToShrink = Number(MODEL_SHRINK) * 1000;
const without = MODEL_WITHOUT.split(',').filter(Boolean);
if (!Number.isInteger(firstSeed) || !Number.isInteger(runs) || runs < 1) {
  throw new Error(`MODEL_SEED must be a whole number or 'random', and MODEL_RUNS 1 or more.`);
}
if (!(timeToShrink >= 0)) throw new Error('MODEL_SHRINK must be a number of seconds.');
if (!without.every((name) => FEATURES.includes(name as Feature))) {
  throw new Error(`MODEL_WITHOUT takes any of ${FEATURES.join(',')}.`);
}

describeEachDatabase('a generated schema, setting and story', (database) => {
  const seeds = Array.from({ length: runs }, (_, index) => firstSeed + index);
  const playing = (Kind: typeof Player) => async (seed: number) => {
    const subject = generateCase(new Random(seed, without), database.name);
    const failure = await play(database, subject, Kind);
    if (!failure) return;
    const smallest = await shrink((each) => play(database, each, Kind), failure, timeToShrink);
    throw new Error(report(smallest, seed, database.name), { cause: smallest.error });
  };

  test.each(seeds)(
    'from seed %d leave after every step what a naive recomputation gives',
    playing(Player),
    60_000 + timeToShrink,
  );

  test.each(seeds.slice(0, Math.ceil(runs / 2)))(
    'from seed %d end so too with a deployment halfway',
    playing(DeploymentPlayer),
    60_000 + timeToShrink,
  );
});

function report({ subject, log, error }: Failure, seed: number, database: string): string {
  const variables = `MODEL_SEED=${seed} MODEL_RUNS=1${MODEL_WITHOUT && ` MODEL_WITHOUT=${MODEL_WITHOUT}`}`;
  return [
    error.message.split('\n')[0],
    `Replay: ${variables} npx jest test/model/generated -t 'on ${database}'`,
    '',
    ...describeCase(subject),
    '',
    ...log,
  ].join('\n');
}
