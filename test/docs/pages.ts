import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/root';

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
  'CONTRIBUTING.md',
];

export function textOf(page: string): string {
  return readFileSync(join(ROOT, page), 'utf8');
}

/** Which of a page's `ts` blocks is the first under this heading. */
export function exampleUnder(page: string, heading: string): number {
  const [before, after] = textOf(page).split(`## ${heading}\n`);
  if (after === undefined) throw new Error(`${page} has no heading '${heading}'.`);
  return before.split('```ts\n').length - 1;
}

/** The contents of a page's fenced blocks in this language. */
export function blocksOf(page: string, language: string): string[] {
  const fence = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return [...textOf(page).matchAll(fence)].map(([, block]) => block);
}

/** A page's tables, as rows of cells. The first row of each is its head. */
export function tablesOf(page: string): string[][][] {
  return textOf(page)
    .match(/(^\|.*\n)+/gm)
    .map((table) =>
      table
        .trimEnd()
        .split('\n')
        .filter((_row, index) => index !== 1)
        .map((row) =>
          row
            .split('|')
            .slice(1, -1)
            .map((cell) => cell.trim()),
        ),
    );
}
