import { LINES, MANY_LINES, floorRows, linesOf, ours, peakMemory, versus } from './rows';
import { PACES, type Scenario } from './scenario';

const AUDITS = ['verify', 'rebuild'] as const;

/** Ten times the lines in ten times the time, with the 1.3 that "flat" is allowed elsewhere. */
const LINEAR = (MANY_LINES / LINES) * 1.3;

export function audit(workload: (typeof AUDITS)[number]): Scenario {
  return {
    pace: PACES.bulk,
    comparisons(setting) {
      const trial = ours(setting, workload);
      const work = `\`${workload}\` of ${linesOf(trial)}`;
      return [
        ...versus(setting, work, trial, { sql: { sqlite: { atMost: 4 } } }),
        ...(setting.place === 'sqlite' ? floorRows(work, trial, 'sql') : []),
      ];
    },
  };
}

export const largeAudits: Scenario = {
  pace: PACES.huge,
  onlyWhenNamed: true,
  comparisons: (setting) =>
    AUDITS.flatMap((workload) => {
      const few = ours(setting, workload);
      const many = { ...few, lines: setting.scaled(MANY_LINES) };
      const work = `\`${workload}\` of ${linesOf(many)}`;
      return [
        { work, trial: many, against: few, label: linesOf(few), target: { atMost: LINEAR } },
        peakMemory(work, many),
      ];
    }),
};
