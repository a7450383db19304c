import { runProgram } from '../support/cleanup';
import { describeMachine } from '../support/report';
import { type Flags, readFlags } from './flags';
import { measure } from './measure';
import { type Place, places } from './places';
import { type Result, tablesOf } from './report';
import { scenarios } from './scenarios';
import { rivalOf } from './scenarios/scenario';
import { nameOf } from './trial';

runProgram(async () => {
  const flags = readFlags();
  print(describeMachine(['typeorm', 'better-sqlite3', 'pg', 'mobx']));
  print('Times are medians of alternating rounds.');
  print(
    "Each line's `amount` is a stored getter of quantity × price. The triggers and subscribers make it a generated column, and plain TypeORM leaves it alone.",
  );
  if (flags.scale !== 1) print(`Scaled by ${flags.scale}. The targets are set for the full size.`);

  for (const place of flags.database) {
    const results: Result[] = [];
    for (const name of flags.scenario) results.push(...(await runScenario(name, place, flags)));
    if (results.length === 0) continue;
    const { title, database } = places[place];
    print(`### ${title}`);
    if (database) print(`${await database.describe()}.`);
    tablesOf(results, place).forEach(print);
  }
});

async function runScenario(name: string, place: Place, flags: Flags): Promise<Result[]> {
  const { pace, places: where = ['sqlite', 'postgres'], comparisons } = scenarios[name];
  if (!where.includes(place)) return [];
  const rows = comparisons({ place, scaled: (lines) => Math.ceil(lines * flags.scale) });
  const trials = rows
    .flatMap((row) => [row.trial, rivalOf(row) ?? row.trial])
    .filter(({ contender }) => flags.contender?.includes(contender) ?? true);

  const start = performance.now();
  const figures = await measure({
    trials: [...new Map(trials.map((trial) => [nameOf(trial), trial])).values()],
    pace: {
      ...pace,
      warmUps: Math.ceil(pace.warmUps * flags.scale),
      rounds: flags.rounds ?? pace.rounds,
    },
    place,
    weighsResults: rows.some(({ metric }) => metric === 'heldBytes'),
    profileFolder: flags.cpuProf,
  });
  console.error(`${place}: ${name} took ${Math.round((performance.now() - start) / 1000)} s`);
  return rows.map((comparison) => ({ comparison, figures }));
}

function print(paragraph: string): void {
  console.log(`${paragraph}\n`);
}
