import { formatNumber } from '../../support/report';
import { TOP } from '../workloads/reads';
import { ours, versus } from './rows';
import { PACES, type Scenario } from './scenario';

/** The library adds no query to a read, so PostgreSQL would only tell the same more slowly. */
const places = ['sqlite'] as const;

export const find: Scenario = {
  pace: { warmUps: 4, rounds: 5, roundMs: 200 },
  places,
  comparisons(setting) {
    const touches = setting.scaled(50_000);
    const reactive = ours(setting, 'find', { touches });
    const unreactive = { ...reactive, contender: 'computed-unreactive' } as const;
    const work = `\`find\` of ${formatNumber(touches)} entities`;
    const [without, withIt] = [`${work} without \`@Reactive()\``, `${work} with \`@Reactive()\``];
    const [heap] = versus(setting, `${withIt}: heap held`, reactive, {
      plain: { sqlite: { atMost: 2 } },
    });
    return [
      ...versus(setting, without, unreactive, { plain: { sqlite: { atMost: 1.05 } } }),
      ...versus(setting, withIt, reactive, { plain: { sqlite: { atMost: 1.4 } } }),
      { ...heap, metric: 'heldBytes' },
    ];
  },
};

export const top: Scenario = {
  pace: PACES.quick,
  places,
  comparisons: (setting) =>
    versus(setting, `top ${TOP} accounts by tree total`, ours(setting, 'top'), {
      'read-time': { sqlite: { fasterBy: 100 } },
    }),
};
