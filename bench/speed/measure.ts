import { join } from 'node:path';
import { Child } from '../support/child';
import { onCleanup, withCleanup } from '../support/cleanup';
import { type Place, places } from './places';
import { prepare } from './prepare';
import type { Pace } from './scenarios/scenario';
import { type Figures, type Trial, nameOf } from './trial';
import type { WorkerApi } from './worker';

export interface Plan {
  readonly trials: readonly Trial[];
  readonly pace: Pace;
  readonly place: Place;
  readonly weighsResults: boolean;
  /** Where `node --cpu-prof` leaves a profile of each trial. */
  readonly profileFolder?: string;
}

/** Gives each trial a process, has them take turns, and checks their work. Keyed by `nameOf`. */
export function measure(plan: Plan): Promise<Map<string, Figures>> {
  const { trials, pace, weighsResults } = plan;
  return withCleanup(async () => {
    const entrants = [];
    for (const trial of trials) {
      const samples: Pick<Figures, 'ms' | 'roundTrips'>[] = [];
      entrants.push({ name: nameOf(trial), child: await launch(trial, plan), samples });
    }
    for (const { child } of entrants) await child.call('warmUp', pace.warmUps);
    for (let round = 0; round < pace.rounds; round++) {
      for (const { child, samples } of entrants)
        samples.push(await child.call('round', pace.roundMs));
      entrants.reverse();
    }

    const figures = new Map<string, Figures>();
    for (const { name, child, samples } of entrants) {
      figures.set(name, {
        ms: median(samples.map(({ ms }) => ms)),
        roundTrips: median(samples.map(({ roundTrips }) => roundTrips)),
        peakBytes: await child.call('peakBytes'),
        heldBytes: weighsResults ? await child.call('heldBytes') : NaN,
      });
      await child.call('check').catch((cause: unknown) => {
        throw new Error(`${name} did its work wrongly.`, { cause });
      });
      await child.stop();
    }
    return figures;
  });
}

async function launch(trial: Trial, { place, profileFolder }: Plan): Promise<Child<WorkerApi>> {
  const { database } = places[place];
  const options = database && (await prepare(database, trial));
  const name = `${nameOf(trial)}.${place}.cpuprofile`;
  const profiling = profileFolder
    ? ['--cpu-prof', `--cpu-prof-dir=${profileFolder}`, `--cpu-prof-name=${name}`]
    : [];
  const child = new Child<WorkerApi>(join(__dirname, 'worker.js'), ['--expose-gc', ...profiling]);
  onCleanup(() => child.kill());
  await child.call('start', { ...trial, options });
  return child;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}
