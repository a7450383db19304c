import type { Amounts } from '../trial';
import { LINES, MANY_LINES, decimalVersusInteger, linesOf, ours, peakMemory, versus } from './rows';
import { PACES, type Scenario } from './scenario';

/** Ten times the lines in ten times the time, with the 1.3 that "flat" is allowed elsewhere. */
const LINEAR = (MANY_LINES / LINES) * 1.3;

export function audit(workload: 'verify' | 'rebuild', amounts: Amounts): Scenario {
  return {
    pace: PACES.huge,
    comparisons(setting) {
      const few = ours(setting, workload, { amounts });
      const many = { ...few, lines: setting.scaled(MANY_LINES) };
      const [work, smallWork] = [many, few].map((trial) => `\`${workload}\` of ${linesOf(trial)}`);
      return [
        ...versus(setting, work, many, { sql: { atMost: 5 } }),
        { work, trial: many, against: few, label: linesOf(few), target: { atMost: LINEAR } },
        peakMemory(work, many),
        ...(amounts === 'integer' ? [decimalVersusInteger(smallWork, few)] : []),
      ];
    },
  };
}
