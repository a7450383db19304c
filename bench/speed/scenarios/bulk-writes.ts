import type { Trial } from '../trial';
import {
  LINES,
  MANY_LINES,
  floorRows,
  linesOf,
  ours,
  peakMemory,
  versus,
  withoutGetter,
} from './rows';
import { PACES, type Scenario } from './scenario';

const updateOf = (trial: Trial): string => `one UPDATE of ${linesOf(trial)}`;

export const update: Scenario = {
  pace: PACES.huge,
  comparisons(setting) {
    const trial = ours(setting, 'update');
    const work = updateOf(trial);
    return [
      ...versus(setting, work, trial, {
        plain: { postgres: { atMost: 3 } },
        triggers: { sqlite: { atMost: 1.5 } },
      }),
      ...floorRows(work, trial, setting.place === 'sqlite' ? 'triggers' : 'plain'),
      ...withoutGetter(setting, work, trial),
    ];
  },
};

export const insert: Scenario = {
  pace: PACES.huge,
  comparisons(setting) {
    const trial = ours(setting, 'insertSelect', { amounts: 'integer' });
    return versus(setting, `one INSERT … SELECT of ${linesOf(trial)}`, trial, {
      triggers: { sqlite: { atMost: 2.5 } },
    });
  },
};

export const memory: Scenario = {
  pace: PACES.once,
  comparisons(setting) {
    const trial = ours(setting, 'update', { lines: setting.scaled(MANY_LINES) });
    return [peakMemory(updateOf(trial), trial)];
  },
};

/**
 * Trips must not grow with the rows that a statement changes, until those fill a batch. A write of a
 * few rows takes fewer still, because its rows are read ahead, so it isn't the one to compare with.
 */
export const roundTrips: Scenario = {
  pace: { ...PACES.once, warmUps: 1 },
  places: ['postgres'],
  comparisons(setting) {
    const [lines, touches] = [LINES / 10, 1000].map(setting.scaled);
    const trial = ours(setting, 'update', { lines, touches });
    return [
      {
        work: `${updateOf(trial)}: round trips`,
        trial,
        metric: 'roundTrips',
        against: { touches: 100 },
        label: '100 lines',
        target: { atMost: 1 },
      },
    ];
  },
};
