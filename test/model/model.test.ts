import { randomInt } from 'node:crypto';
import fc from 'fast-check';
import { describeEachDatabase } from '../support/databases';
import { ENTITIES } from './entities';
import { Player, errandSubscriber } from './player';
import { stories } from './steps';

// MODEL_SEED is a number, or 'random'. MODEL_RUNS is the number of stories for each database.
// A failure prints its seed and the shortest story found, so set both to see it again.
const { MODEL_SEED = '1', MODEL_RUNS = '15' } = process.env;
const seed = MODEL_SEED === 'random' ? randomInt(2 ** 31) : Number(MODEL_SEED);
const numRuns = Number(MODEL_RUNS);
if (!Number.isInteger(seed) || !Number.isInteger(numRuns) || numRuns < 1) {
  throw new Error(`MODEL_SEED must be a whole number or 'random', and MODEL_RUNS 1 or more.`);
}
const TIME_TO_SHRINK = 600_000;

describeEachDatabase(`${numRuns} random stories from seed ${seed}`, (database) => {
  test(
    'leave after every step what a naive recomputation gives',
    async () => {
      const place = await database.create();
      const dataSource = await place.open(ENTITIES);
      dataSource.subscribers.push(errandSubscriber);

      const property = fc.asyncProperty(stories, async ({ start, steps }) => {
        const player = new Player(database, place, dataSource);
        await player.play(start, steps).catch((cause: Error) => {
          throw new Error([...player.log, '', cause.stack].join('\n'));
        });
      });
      await fc.assert(property, { seed, numRuns, includeErrorInReport: true });
    },
    TIME_TO_SHRINK + numRuns * 5000,
  );
});
