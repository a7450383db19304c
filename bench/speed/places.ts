import type { Database } from './databases/database';
import { distantPostgres } from './databases/distant-postgres';
import { postgres } from './databases/postgres';
import { sqlite } from './databases/sqlite';

export type Place = 'sqlite' | 'postgres' | 'postgres-1ms' | 'memory';

/** Where work is measured. Each place is a section of the report. */
export const places: Record<Place, { readonly title: string; readonly database?: Database }> = {
  sqlite: { title: 'SQLite', database: sqlite },
  postgres: { title: 'PostgreSQL', database: postgres },
  'postgres-1ms': { title: 'PostgreSQL with 1 ms of latency', database: distantPostgres },
  memory: { title: 'In memory' },
};

export function isPostgres(place: Place): boolean {
  return place === 'postgres' || place === 'postgres-1ms';
}
