import { runProgram, withCleanup } from '../support/cleanup';
import { describePostgres } from '../support/postgres';
import { describeMachine } from '../support/report';
import { readFlags } from './flags';
import { tableOf } from './report';
import { type Outcome, run } from './run';

const VIOLATIONS_SHOWN = 10;

runProgram(async () => {
  const flags = readFlags();
  console.log(`${describeMachine(['typeorm', 'pg'])} ${await describePostgres()}.\n`);
  console.log(`${flags.processes} writing processes on one tree, seed ${flags.seed}.\n`);

  const outcomes: Outcome[] = [];
  for (const mode of flags.mode) {
    const outcome = await withCleanup(() => run(mode, flags));
    outcomes.push(outcome);
    for (const violation of outcome.violations.slice(0, VIOLATIONS_SHOWN)) {
      console.error(`${mode}: ${violation}`);
      process.exitCode = 1;
    }
  }
  console.log(tableOf(outcomes));
});
