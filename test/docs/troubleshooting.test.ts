import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/root';
import { tablesOf } from './pages';

// A long message is written as several literals with a + between them.
const source = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => readFileSync(join(ROOT, 'src', path), 'utf8').replace(/['`] \+\s+['`]/g, ''))
  .join('\n');

test('every message on the troubleshooting page is in the source', () => {
  const pieces = tablesOf('docs/troubleshooting.md')
    .filter(([[title]]) => title === 'Message')
    .flatMap(([, ...rows]) => rows.flatMap(([message]) => message.slice(1, -1).split('…')));
  expect(pieces.length).toBeGreaterThan(30);
  expect(pieces.filter((piece) => !source.includes(piece.trim()))).toEqual([]);
});
