import { runProgram, withCleanup } from '../support/cleanup';
import { describePostgres } from '../support/postgres';
import { describeMachine } from '../support/report';
import { reportOf } from './deployment/report';
import { runDeployment } from './deployment/run';
import { readFlags } from './flags';
import { tableOf } from './report';
import { type Outcome, run } from './run';

const VIOLATIONS_SHOWN = 10;

runProgram(async () => {
  const flags = readFlags();
  console.log(`${describeMachine(['typeorm', 'pg'])} ${await describePostgres()}.\n`);
  console.log(`Seed ${flags.seed}.\n`);

  const outcomes: Outcome[] = [];
  for (const mode of flags.mode.filter((each) => each !== 'deployment')) {
    const outcome = await withCleanup(() => run(mode, flags));
    outcomes.push(outcome);
    failOn(mode, outcome.violations);
  }
  if (outcomes.length > 0)
    console.log(`${flags.processes} writing processes on one tree.\n\n${tableOf(outcomes)}\n`);

  if (flags.mode.includes('deployment')) {
    const outcome = await withCleanup(() => runDeployment(flags));
    failOn('deployment', outcome.violations);
    console.log(reportOf(outcome, flags));
  }
});

function failOn(mode: string, violations: readonly string[]): void {
  for (const violation of violations.slice(0, VIOLATIONS_SHOWN)) {
    console.error(`${mode}: ${violation}`);
    process.exitCode = 1;
  }
}
