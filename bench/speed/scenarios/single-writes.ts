import { formatNumber } from '../../support/report';
import { SAVES_PER_TRANSACTION } from '../workloads/single-writes';
import { LINES, MANY_LINES, ours, tripLimit, versus, withoutGetter } from './rows';
import { type Comparison, EVERY_DATABASE, PACES, type Scenario } from './scenario';

export const save: Scenario = {
  pace: PACES.quick,
  places: EVERY_DATABASE,
  comparisons(setting) {
    const [work, trial] = ['`save` of one changed line', ours(setting, 'save')];
    return [
      ...versus(setting, work, trial, {
        plain: { postgres: { atMost: 2.5 } },
        triggers: { sqlite: { atMost: 1.5 } },
        'bound-triggers': {},
        'sql-subscriber': {},
        'orm-subscriber': {},
      }),
      ...tripLimit(setting, work, trial, 5),
      ...(setting.place === 'postgres-1ms' ? [] : withoutGetter(setting, work, trial)),
    ];
  },
};

export const transaction: Scenario = {
  pace: { ...PACES.quick, warmUps: PACES.quick.warmUps / SAVES_PER_TRANSACTION, rounds: 5 },
  places: EVERY_DATABASE,
  comparisons(setting) {
    const work = `${SAVES_PER_TRANSACTION} saves in one transaction`;
    const trial = ours(setting, 'saveManyInTransaction');
    return [
      ...versus(setting, work, trial, { plain: { postgres: { atMost: 2.5 } } }),
      ...tripLimit(setting, work, trial, 312),
    ];
  },
};

export const growth: Scenario = {
  pace: PACES.quick,
  // PostgreSQL is slow to set this up, and `npm run bench:flat` has both databases.
  places: ['sqlite'],
  comparisons(setting) {
    const [lines, manyLines] = [LINES, MANY_LINES].map(setting.scaled);
    const target = { atMost: 1.3 };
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
