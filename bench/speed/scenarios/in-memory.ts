import { ours } from './rows';
import { PACES, type Scenario } from './scenario';

const GETTERS = [
  ['cachedRead', 'cached read'],
  ['cachedReadAmidWrites', 'cached read, with one unrelated write in 1,000 reads'],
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
