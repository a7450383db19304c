import { DataSource } from 'typeorm';
import { withComputed } from 'typeorm-computed';
import { computedEntities } from '../model/computed-entities';
import { contender as computed } from './computed';
import type { Contender } from './contender';

/** The same stored fields, on classes without `@Reactive()`. */
export const contender: Contender = {
  ...computed,
  dataSource(options, amounts) {
    const entities = computedEntities(amounts, { reactive: false });
    return withComputed(new DataSource({ ...options, entities }));
  },
};
