import { DataSource, type EntityManager } from 'typeorm';
import { deferred, withComputed } from 'typeorm-computed';
import type { PostgresOptions } from '../support/postgres';

export const MODES = ['plain', 'immediate', 'eventual'] as const;
export type Mode = (typeof MODES)[number];

export const RETRIES = 20;

export async function connect(mode: Mode, options: PostgresOptions): Promise<DataSource> {
  if (mode === 'plain') {
    const { Account, CostLine } = await import('./plain-entities.js');
    return new DataSource({ ...options, entities: [Account, CostLine] }).initialize();
  }
  const { Account } = await import('../../src/entities/account.js');
  const { CostLine } = await import('../../src/entities/cost-line.js');
  const dataSource = new DataSource({ ...options, entities: [Account, CostLine] });
  return withComputed(dataSource, { consistency: mode }).initialize();
}

export function inBlock(
  mode: Mode,
  dataSource: DataSource,
  work: (manager: EntityManager) => Promise<void>,
): Promise<void> {
  if (mode === 'plain') return dataSource.transaction(work);
  return deferred(dataSource, work, { retries: RETRIES });
}
