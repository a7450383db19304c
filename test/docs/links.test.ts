import { posix } from 'node:path';
import { PAGES, textOf } from './pages';

function anchorsOf(page: string): string[] {
  return [...textOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function linksOf(page: string): string[] {
  return [...textOf(page).matchAll(/\]\(([\w./-]+\.md)?(#[\w-]+)?\)/g)].map(
    ([, file, anchor = '']) => (file ? posix.join(posix.dirname(page), file) : page) + anchor,
  );
}

test('every link between pages leads to a page and a heading', () => {
  const targets = PAGES.flatMap((page) => [page, ...anchorsOf(page).map((id) => `${page}#${id}`)]);
  expect(PAGES.flatMap(linksOf).filter((link) => !targets.includes(link))).toEqual([]);
});

test('the README links to every page', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(PAGES.slice(1)));
});
