import type { TestDatabase } from '../support/databases';
import { openLedger } from '../support/ledger';
import { Project } from './project';

export const LEDGER_ENTITIES = `require('./ledger').LEDGER`;

export function ledgerProject(options: object): Project {
  return new Project()
    .compile(require.resolve('../support/ledger'))
    .configure(options, LEDGER_ENTITIES);
}

/** The seeded ledger, and a project whose data source points at it. */
export async function openLedgerProject(database: TestDatabase, options = {}) {
  const { dataSource, place } = await openLedger(database);
  const project = ledgerProject({ ...place.options, ...options });
  return { dataSource, place, project, behind: { query: place.bare } };
}
