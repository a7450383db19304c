import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/root';
import { textOf } from './pages';

const page = textOf('docs/architecture.md');

test('every file that the architecture page names by its folder exists', () => {
  const paths = [...page.matchAll(/`(\w+\/[\w/-]+\.ts)`/g)].map(([, path]) => path);
  expect(paths.length).toBeGreaterThan(10);
  expect(
    paths.filter((path) => ![path, `src/${path}`].some((each) => existsSync(join(ROOT, each)))),
  ).toEqual([]);
});

test('every method that it names is declared in the file beside it', () => {
  const mentions = [...page.matchAll(/`(\w+)\.(\w+)` in `([\w/-]+\.ts)`/g)];
  expect(mentions.length).toBeGreaterThan(5);
  for (const [, owner, method, path] of mentions) {
    expect(readFileSync(join(ROOT, 'src', path), 'utf8')).toMatch(
      new RegExp(`class ${owner} [^]*\\n  (private )?(async )?${method}[<(]`),
    );
  }
});
