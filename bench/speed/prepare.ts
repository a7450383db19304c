import { withConnection } from '../support/connection';
import { loadContender } from './contenders';
import type { Database } from './databases/database';
import { plainEntities } from './model/plain-entities';
import { seed } from './model/seed';
import type { Job, Trial } from './trial';

/** Seeds a database for one trial, here, so that the measured process never holds the data. */
export async function prepare(database: Database, trial: Trial): Promise<Job['options']> {
  const { amounts, lines, crowded = false } = trial;
  const contender = await loadContender(trial.contender);
  const generated = amounts === 'derived' && contender.generatesAmount === true;
  const options = await database.create(
    [amounts, lines, crowded, generated].join('-'),
    plainEntities(amounts, generated),
    (bare) => seed(bare, trial),
  );
  await contender.install?.(options, amounts);
  await withConnection(options, database.tidy);
  return { bare: options, contender: (await database.route?.(options)) ?? options };
}
