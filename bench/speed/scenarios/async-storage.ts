import { ours } from './rows';
import { type Comparison, PACES, type Scenario, type Setting } from './scenario';

/** What an active AsyncLocalStorage costs. That depends on Node far more than on the library. */
export const asyncStorage: Scenario = {
  pace: PACES.quick,
  places: ['sqlite', 'memory'],
  onlyWhenNamed: true,
  comparisons: (setting) => (setting.place === 'memory' ? awaits(setting) : saves(setting)),
};

function awaits(setting: Setting): Comparison[] {
  return [
    {
      work: 'one `await` with an AsyncLocalStorage active',
      trial: ours(setting, 'awaitInStorage', { contender: 'plain' }),
      against: { workload: 'await' },
      label: 'none active',
    },
  ];
}

function saves(setting: Setting): Comparison[] {
  return [
    {
      work: "plain TypeORM's `save` with an AsyncLocalStorage active",
      trial: ours(setting, 'saveInStorage', { contender: 'plain' }),
      against: { workload: 'save' },
      label: 'none active',
    },
    {
      work: '`save` in a `transaction()` callback, where the library has one active',
      trial: ours(setting, 'saveInTransaction'),
      against: { workload: 'save' },
      label: 'a lone `save`',
    },
  ];
}
