import fc from 'fast-check';
import { describeEachDatabase } from '../support/databases';
import { usePair } from './harness/pair';
import { labelOf } from './harness/script';
import { generatedSteps } from './scripts/generated';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 150);

/** Each test takes this many scripts, so that a long run stays within the timeout of each. */
const BATCH = 25;

describeEachDatabase(`awkward SQL texts from FUZZ_SEED=${SEED}`, (database) => {
  const pair = usePair(database);
  const scripts = fc.sample(generatedSteps(database), {
    seed: SEED,
    numRuns: RUNS,
    unbiased: true,
  });

  for (let first = 0; first < RUNS; first += BATCH) {
    test(`mean the same as under stock TypeORM, from script ${first}`, async () => {
      for (const [index, steps] of scripts.slice(first, first + BATCH).entries()) {
        await pair.compare({ steps }, index % 2 ? 'raw' : 'structured').catch((cause) => {
          const script = JSON.stringify(steps.map(labelOf), null, 2);
          throw new Error(`Script ${first + index} differs: ${script}`, { cause });
        });
      }
    });
  }
});
