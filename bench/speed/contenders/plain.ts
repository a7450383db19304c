import { DataSource } from 'typeorm';
import { plainEntities } from '../model/plain-entities';
import type { Contender } from './contender';

/** TypeORM on the same tables as the library has. It keeps neither amounts nor totals. */
export const contender = {
  dataSource: (options, amounts) =>
    new DataSource({ ...options, entities: plainEntities(amounts) }),
} satisfies Contender;
