import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { ROOT } from '../support/root';
import { createProject } from './project';

const project = createProject(['invoice.ts', 'assertions.spec.ts'], ['vitest', 'chai']);
let results: { fullName: string; status: string }[];
let output: string;

beforeAll(() => {
  const reporters = ['--reporter=default', '--reporter=json', '--outputFile=report.json'];
  const { stdout, stderr } = spawnSync(
    join(ROOT, 'node_modules/.bin/vitest'),
    ['run', ...reporters],
    { cwd: project, encoding: 'utf8', timeout: 55_000 },
  );
  output = stripVTControlCharacters(stderr + stdout);
  const report = JSON.parse(readFileSync(join(project, 'report.json'), 'utf8'));
  results = report.testResults[0].assertionResults;
  if (results.length === 0) throw new Error(output);
});

/** What Vitest printed about one failure, up to the place in the source. */
function failureOf(name: string): string {
  const [, rest = ''] = output.split(` > fails > ${name}\n`);
  return rest.split(' ❯ ')[0].replace(/ +/g, ' ');
}

test('true assertions pass, and false ones fail', () => {
  expect(results).toHaveLength(13);
  expect(
    results.filter(
      ({ fullName, status }) => fullName.startsWith('passes') !== (status === 'passed'),
    ),
  ).toEqual([]);
  expect(output).not.toMatch(/RangeError|Unhandled|Getter/);
});

test.each([
  ['toEqual', ['- "quantity": 3,', '+ "quantity": 2,', '- "amount": "0.3",', '+ "amount": "0.2",']],
  ['toStrictEqual', ['- "price": "0.25",', '+ "price": "0.1",', '"invoice": [Circular],']],
  ['toMatchObject', ['- "paid",', '+ "tags": [],']],
  ['toBeNull', ['to be null', '"quantity": 2,']],
  ['toHaveLength', ['to have a length of 2 but got 1']],
  ['snapshot', ['+ "amount": "0.2",']],
  ['chai', ['quantity: 2', 'to deeply equal', 'quantity: 3', '[Circular]']],
])('a failed %s shows the values', (name, parts) => {
  for (const part of parts) expect(failureOf(name)).toContain(part);
});
