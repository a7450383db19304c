import { ours } from './rows';
import { PACES, type Scenario } from './scenario';

const GETTERS = [
  ['cachedRead', 'cached read'],
  ['changeAndRead', 'change one input and read again'],
] as const;

export const getters: Scenario = {
  pace: PACES.quick,
  places: ['memory'],
  comparisons: (setting) =>
    GETTERS.map(([workload, work]) => ({
      work,
      trial: ours(setting, workload),
      against: { contender: 'mobx' },
      target: { atMost: 1 },
    })),
};

export const awaitWithStorage: Scenario = {
  pace: PACES.quick,
  places: ['memory'],
  comparisons: (setting) => [
    {
      work: 'one `await` with an AsyncLocalStorage active',
      trial: ours(setting, 'awaitInStorage', { contender: 'plain' }),
      against: { workload: 'await' },
      label: 'none active',
    },
  ],
};
