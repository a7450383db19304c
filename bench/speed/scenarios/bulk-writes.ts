import type { Amounts, Trial } from '../trial';
import {
  LINES,
  MANY_LINES,
  type Rivals,
  inBothAmounts,
  linesOf,
  ours,
  peakMemory,
  versus,
} from './rows';
import { type Comparison, PACES, type Scenario } from './scenario';

const RIVALS: Rivals = { plain: false, triggers: { atMost: 2.5 } };

const updateOf = (trial: Trial): string => `one UPDATE of ${linesOf(trial)}`;

export const update: Scenario = {
  pace: PACES.bulk,
  comparisons(setting) {
    const trial = ours(setting, 'update');
    return inBothAmounts(setting, updateOf(trial), trial, RIVALS);
  },
};

export const updateDerived: Scenario = {
  pace: PACES.huge,
  comparisons(setting) {
    const trial = ours(setting, 'update', { amounts: 'derived' });
    return versus(setting, updateOf(trial), trial, RIVALS);
  },
};

export const insert: Scenario = {
  pace: PACES.huge,
  comparisons(setting) {
    const [select, chunks] = [ours(setting, 'insertSelect'), ours(setting, 'insertChunks')];
    const rivals = { triggers: RIVALS.triggers };
    return [
      ...inBothAmounts(setting, `one INSERT … SELECT of ${linesOf(select)}`, select, rivals),
      ...versus(setting, `\`insert\` of ${linesOf(chunks)}, 1,000 at a time`, chunks, rivals),
    ];
  },
};

export function updateMemory(amounts: Amounts): Scenario {
  return {
    pace: PACES.once,
    comparisons(setting) {
      const trial = ours(setting, 'update', { amounts, lines: setting.scaled(MANY_LINES) });
      return [peakMemory(updateOf(trial), trial)];
    },
  };
}

export const roundTrips: Scenario = {
  pace: { ...PACES.once, warmUps: 1 },
  places: ['postgres'],
  comparisons(setting) {
    const saves = versus(setting, '`save` of one changed line', ours(setting, 'save'), {
      plain: false,
      triggers: false,
      'sql-subscriber': false,
      'orm-subscriber': false,
    });
    const updates = [1000, LINES].map((lines): Comparison => {
      const trial = ours(setting, 'update', { touches: setting.scaled(lines) });
      const against = { touches: 1 };
      return { work: updateOf(trial), trial, against, label: 'one line', target: { atMost: 1 } };
    });
    return [...saves, ...updates].map((row) => ({
      ...row,
      work: `${row.work}: round trips`,
      metric: 'roundTrips',
    }));
  },
};
