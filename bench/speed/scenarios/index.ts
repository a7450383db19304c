import { audit } from './audits';
import { insert, roundTrips, update, updateDerived, updateMemory } from './bulk-writes';
import { awaitWithStorage, getters } from './in-memory';
import { find, top } from './reads';
import type { Scenario } from './scenario';
import { growth, save, saveDerived, saveWithStorage, unrelated } from './single-writes';

export const scenarios: Record<string, Scenario> = {
  save,
  growth,
  update,
  insert,
  'update-memory': updateMemory('integer'),
  unrelated,
  find,
  top,
  verify: audit('verify', 'integer'),
  rebuild: audit('rebuild', 'integer'),
  'round-trips': roundTrips,
  getters,
  'als-await': awaitWithStorage,
  'als-save': saveWithStorage,
  'derived-save': saveDerived,
  'derived-update': updateDerived,
  'derived-update-memory': updateMemory('derived'),
  'derived-verify': audit('verify', 'derived'),
  'derived-rebuild': audit('rebuild', 'derived'),
};
