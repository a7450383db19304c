import { DataSource } from 'typeorm';
import { plainEntities } from '../model/plain-entities';
import type { Contender } from './contender';

/** TypeORM with no totals to keep. */
export const contender = {
  generatesAmount: true,
  dataSource(options, amounts) {
    return new DataSource({ ...options, entities: plainEntities(amounts, this.generatesAmount) });
  },
} satisfies Contender;
