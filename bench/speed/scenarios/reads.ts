import { formatNumber } from '../../support/report';
import { TOP } from '../workloads/reads';
import { inBothAmounts, ours, versus } from './rows';
import { PACES, type Scenario } from './scenario';

export const find: Scenario = {
  pace: { warmUps: 4, rounds: 5, roundMs: 200 },
  comparisons(setting) {
    const touches = setting.scaled(50_000);
    const trial = ours(setting, 'find', { touches });
    const work = `\`find\` of ${formatNumber(touches)} reactive entities`;
    const [heap] = versus(setting, `${work}: heap held`, trial, { plain: { atMost: 2 } });
    return [
      ...inBothAmounts(setting, work, trial, { plain: { atMost: 1.4 } }),
      { ...heap, metric: 'heldBytes' },
    ];
  },
};

export const top: Scenario = {
  pace: PACES.quick,
  comparisons: (setting) =>
    versus(setting, `top ${TOP} accounts by tree total`, ours(setting, 'top'), {
      'read-time': { fasterBy: 100 },
    }),
};
