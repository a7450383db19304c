import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { transpile, ModuleKind, ScriptTarget } from 'typescript';
import { type Place, sqlite } from '../support/databases';
import { openLedger, stored, totalsBySql } from '../support/ledger';

// Inside the package, so that the compiled entities find it by its name.
const SCRATCH = join(__dirname, '../../.scratch');
let entities: string;

beforeAll(() => {
  mkdirSync(SCRATCH, { recursive: true });
  entities = join(mkdtempSync(join(SCRATCH, 'writer-')), 'ledger.js');
  const source = readFileSync(join(__dirname, '../support/ledger.ts'), 'utf8');
  const options = {
    module: ModuleKind.CommonJS,
    target: ScriptTarget.ES2022,
    experimentalDecorators: true,
  };
  writeFileSync(entities, transpile(source, options));
});
afterAll(() => rmSync(join(entities, '..'), { recursive: true }));

function startWriter({ options }: Place, first: number, count: number) {
  const args = [
    join(__dirname, 'writer-process.js'),
    entities,
    JSON.stringify(options),
    `${first}`,
    `${count}`,
  ];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const ended = once(child, 'close').then(([code, signal]) => ({
    exit: code ?? signal,
    acknowledged: output.split('\n').filter(Boolean).map(Number),
  }));
  return { child, ended };
}

/** On a bare connection, so that nothing is caught up or mended first. */
async function expectWhole(place: Place, acknowledged: number[]) {
  const bare = { query: place.bare };
  const present = new Set((await place.bare('SELECT id FROM entry')).map(({ id }) => id));
  expect(acknowledged.filter((id) => !present.has(id))).toEqual([]);
  expect(await stored(bare)).toEqual(await totalsBySql(bare));
}

describe('processes on one SQLite file', () => {
  test('two write one tree at once', async () => {
    const { place } = await openLedger(sqlite);
    const results = await Promise.all(
      [1000, 2000].map((first) => startWriter(place, first, 500).ended),
    );
    expect(results.map(({ exit, acknowledged }) => [exit, acknowledged.length])).toEqual([
      [0, 500],
      [0, 500],
    ]);
    await expectWhole(
      place,
      results.flatMap(({ acknowledged }) => acknowledged),
    );
  });

  test('SIGKILL at 100 random moments loses no acknowledged write and leaves no wrong total', async () => {
    const { dataSource, place } = await openLedger(sqlite);
    await dataSource.destroy();
    for (let round = 1; round <= 100; round++) {
      const { child, ended } = startWriter(place, round * 100_000, 50_000);
      await Promise.race([once(child.stdout, 'data'), ended]);
      await sleep(Math.random() * 30);
      child.kill('SIGKILL');
      const { exit, acknowledged } = await ended;
      expect([exit, acknowledged.length > 0]).toEqual(['SIGKILL', true]);
      await expectWhole(place, acknowledged);
    }
  }, 600_000);
});
