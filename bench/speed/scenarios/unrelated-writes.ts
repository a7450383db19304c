import type { WorkloadName } from '../workloads';
import { ours, tripLimit, versus } from './rows';
import { EVERY_DATABASE, PACES, type Scenario } from './scenario';

interface Write {
  readonly workload: WorkloadName;
  readonly work: string;
  readonly postgres?: { readonly atMost: number; readonly trips: number };
}

const WRITES: readonly Write[] = [
  {
    workload: 'updateNote',
    work: '`update` of a table that nothing reads',
    postgres: { atMost: 1.3, trips: 1 },
  },
  {
    workload: 'saveNote',
    work: '`save` to a table that nothing reads',
    postgres: { atMost: 1.3, trips: 4 },
  },
  {
    workload: 'updateMemo',
    work: '`update` of a column that nothing reads',
    postgres: { atMost: 1.6, trips: 1 },
  },
  { workload: 'saveMemo', work: '`save` of a column that nothing reads' },
];

export const unrelated: Scenario = {
  pace: PACES.quick,
  places: EVERY_DATABASE,
  comparisons: (setting) =>
    WRITES.flatMap(({ workload, work, postgres }) => {
      const trial = ours(setting, workload);
      return [
        ...versus(setting, work, trial, {
          plain: { sqlite: { atMost: 1.1 }, postgres: postgres && { atMost: postgres.atMost } },
          'bound-plain': {},
        }),
        ...tripLimit(setting, work, trial, postgres?.trips),
      ];
    }),
};
