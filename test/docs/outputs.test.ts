import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bin } from '../../package.json';
import { ROOT } from '../support/root';
import { loadExample } from './load-example';
import { blocksOf } from './pages';

const folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-docs-'));
afterAll(() => rmSync(folder, { recursive: true }));

function node(...args: string[]): string {
  const env = { ...process.env, DATABASE_FILE: join(folder, 'accounts.db') };
  return execFileSync(process.execPath, args, { cwd: ROOT, env, encoding: 'utf8' });
}

test("the README's graph is the reference application's", () => {
  expect([node(bin['typeorm-computed'], 'graph', '-d', 'ormconfig.ts')]).toEqual(
    blocksOf('README.md', 'mermaid'),
  );
});

test('the sample of explain is what it prints after npm start', () => {
  const [command, ...output] = blocksOf('docs/command-line.md', 'console')[0].split('\n');
  node('-r', 'ts-node/register', 'src/demo/main.ts');
  expect(node(bin['typeorm-computed'], ...command.split(' ').slice(3))).toBe(output.join('\n'));
});

test('the example of a test passes', async () => {
  const run = jest.fn((_title, body) => body({ after: (cleanup) => cleanups.push(cleanup) }));
  const cleanups = [];
  loadExample('docs/testing.md', { 'node:test': { test: run } });
  await expect(run.mock.results[0].value).resolves.toBeUndefined();
  for (const cleanup of cleanups) await cleanup();
});
