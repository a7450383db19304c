import type { Contender } from './contender';

// Loaded on demand, so that no contender's process holds another's code.
export const contenders = {
  computed: { title: 'typeorm-computed', load: () => import('./computed.js') },
  'computed-unreactive': {
    title: 'typeorm-computed, without `@Reactive()`',
    load: () => import('./computed-unreactive.js'),
  },
  plain: { title: 'plain TypeORM', load: () => import('./plain.js') },
  'bound-plain': { title: 'plain TypeORM, bound integers', load: () => import('./bound-plain.js') },
  'sql-subscriber': { title: 'subscriber, raw SQL', load: () => import('./sql-subscriber.js') },
  'orm-subscriber': {
    title: 'subscriber, query builder',
    load: () => import('./orm-subscriber.js'),
  },
  triggers: { title: 'hand-written triggers', load: () => import('./triggers.js') },
  'bound-triggers': {
    title: 'hand-written triggers, bound integers',
    load: () => import('./bound-triggers.js'),
  },
  'read-time': { title: 'recursive query', load: () => import('./read-time.js') },
  sql: { title: 'set-based SQL', load: () => import('./set-based-sql.js') },
  floor: { title: 'floor for a getter', load: () => import('./floor.js') },
  mobx: { title: 'MobX', load: () => import('./mobx.js') },
};

export type ContenderName = keyof typeof contenders;

export async function loadContender(name: ContenderName): Promise<Contender> {
  return (await contenders[name].load()).contender;
}
