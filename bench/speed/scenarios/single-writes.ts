import { formatNumber } from '../../support/report';
import { LINES, MANY_LINES, type Rivals, inBothAmounts, ours, versus } from './rows';
import { type Comparison, PACES, type Scenario } from './scenario';

const SAVE = '`save` of one changed line';
const RIVALS: Rivals = {
  plain: false,
  triggers: { atMost: 2 },
  'sql-subscriber': { fasterBy: 2.5 },
  'orm-subscriber': { fasterBy: 2.5 },
};

export const save: Scenario = {
  pace: PACES.quick,
  comparisons: (setting) =>
    inBothAmounts(setting, SAVE, ours(setting, 'save'), RIVALS).map((row) =>
      setting.place === 'postgres' && row.against?.contender?.endsWith('subscriber')
        ? { ...row, target: { fasterBy: 2 } }
        : row,
    ),
};

export const saveDerived: Scenario = {
  pace: PACES.quick,
  comparisons: (setting) =>
    versus(setting, SAVE, ours(setting, 'save', { amounts: 'derived' }), RIVALS),
};

export const growth: Scenario = {
  pace: PACES.quick,
  comparisons(setting) {
    const [lines, manyLines] = [LINES, MANY_LINES].map(setting.scaled);
    const target = setting.place === 'sqlite' && { atMost: 1.3 };
    const crowded: Comparison = {
      work: `\`save\` with ${formatNumber(lines)} siblings`,
      trial: ours(setting, 'save', { crowded: true }),
    };
    return [
      { ...crowded, against: { crowded: false }, label: '100 siblings', target },
      { ...crowded, against: { contender: 'sql-subscriber' } },
      {
        work: `\`save\` among ${formatNumber(manyLines)} lines`,
        trial: ours(setting, 'save', { lines: manyLines }),
        against: { lines },
        label: `${formatNumber(lines)} lines`,
        target,
      },
    ];
  },
};

const UNRELATED = [
  ['saveNote', '`save` of an entity that nothing depends on'],
  ['updateNote', '`update` of an entity that nothing depends on'],
  ['saveMemo', '`save` of a column that nothing depends on'],
  ['updateMemo', '`update` of a column that nothing depends on'],
] as const;

export const unrelated: Scenario = {
  pace: PACES.quick,
  comparisons: (setting) =>
    UNRELATED.flatMap(([workload, work]) =>
      versus(setting, work, ours(setting, workload), { plain: { atMost: 1.2 } }),
    ),
};

export const saveWithStorage: Scenario = {
  pace: PACES.quick,
  places: ['sqlite'],
  comparisons: (setting) => [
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
  ],
};
