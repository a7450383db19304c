import { DataSource } from 'typeorm';
import { plainEntities } from '../model/plain-entities';
import type { Contender } from './contender';

/**
 * What the rivals that keep totals build on: a generated column in place of the getter. TypeORM
 * reads that column back after each save, which on SQLite takes a SELECT of its own.
 */
export const withGeneratedAmount = {
  generatesAmount: true,
  dataSource: (options, amounts) =>
    new DataSource({ ...options, entities: plainEntities(amounts, true) }),
} satisfies Contender;
