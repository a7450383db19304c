import { execSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bin } from '../../package.json';
import { textOf } from '../docs/pages';
import { createProject } from '../ecosystem/project';
import { ROOT } from '../support/root';

// These links stand in for the page's `npm install` lines, which would compile SQLite for minutes.
// The other check in this folder installs the package.
const project = createProject(
  [],
  ['better-sqlite3', 'commander', 'ts-node', 'typescript', '@types'],
);
const COMMANDS = {
  'ts-node': join(ROOT, 'node_modules/.bin/ts-node'),
  'typeorm-ts-node-commonjs': join(ROOT, 'node_modules/.bin/typeorm-ts-node-commonjs'),
  'typeorm-computed': join(project, 'node_modules/typeorm-computed', bin['typeorm-computed']),
};

function run(line: string): string {
  const [, command, args] = /^npx (\S+) (.*)$/.exec(line);
  // `ts-node src/main.ts` checks the types of every file, so the other commands needn't spend time on that.
  const env = { ...process.env, TS_NODE_TRANSPILE_ONLY: String(command !== 'ts-node') };
  return execSync(`node "${COMMANDS[command]}" ${args}`, { cwd: project, env, encoding: 'utf8' });
}

test('following the getting-started page gives the output that it shows', () => {
  const blocks = [...textOf('docs/getting-started.md').matchAll(/^```(\w+)\n([^]*?)^```$/gm)];
  const [shown, printed] = [[], []];
  for (const [, language, text] of blocks) {
    const [first, ...rest] = text.split('\n');
    if (language === 'sh') {
      for (const line of [first, ...rest]) if (line.startsWith('npx ')) run(line);
    } else if (language === 'console') {
      shown.push(rest.join('\n'));
      printed.push(run(first.slice('$ '.length)));
    } else {
      const file = join(project, first.slice('// '.length));
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text);
    }
  }
  expect(shown).toHaveLength(2);
  expect(printed).toEqual(shown);
}, 300_000);
