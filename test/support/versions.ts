import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './root';

/** Whether the installed package is older than `version`. */
export function isBefore(name: string, version: string): boolean {
  const manifest = readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8');
  return JSON.parse(manifest).version.localeCompare(version, 'en', { numeric: true }) < 0;
}

/** Stock TypeORM fires `beforeQuery` and `afterQuery` on better-sqlite3 only from 0.3.21. */
export function firesQueryEvents({ name }: { name: string }): boolean {
  return name !== 'sqlite' || !isBefore('typeorm', '0.3.21');
}

export const testIf = (condition: boolean) => (condition ? test : test.skip);
