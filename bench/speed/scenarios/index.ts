import { asyncStorage } from './async-storage';
import { audit, largeAudits } from './audits';
import { insert, memory, roundTrips, update } from './bulk-writes';
import { getters } from './in-memory';
import { find, top } from './reads';
import type { Scenario } from './scenario';
import { growth, save, transaction } from './single-writes';
import { unrelated } from './unrelated-writes';

export const scenarios: Record<string, Scenario> = {
  save,
  transaction,
  growth,
  unrelated,
  update,
  insert,
  memory,
  'round-trips': roundTrips,
  find,
  top,
  verify: audit('verify'),
  rebuild: audit('rebuild'),
  getters,
  'large-audits': largeAudits,
  'async-storage': asyncStorage,
};
