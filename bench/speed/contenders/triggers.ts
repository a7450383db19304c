import { runAll, withConnection } from '../../support/connection';
import { databaseNameOf } from '../databases';
import type { Contender } from './contender';
import { withGeneratedAmount } from './generated-amount';
import { postgresTriggers } from './postgres-triggers';
import { sqliteTriggers } from './sqlite-triggers';

const TRIGGERS = { sqlite: sqliteTriggers, postgres: postgresTriggers };

/** Adds the difference to each ancestor when a line is inserted, edited, moved or deleted. */
export const contender: Contender = {
  ...withGeneratedAmount,
  keepsTotals: true,
  install: (options, amounts) =>
    withConnection(options, (bare) => runAll(bare, TRIGGERS[databaseNameOf(bare)](amounts))),
};
