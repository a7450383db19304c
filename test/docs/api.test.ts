import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/root';
import { tablesOf } from './pages';

const ENTRIES = ['dist/index.d.ts', 'dist/testing/index.d.ts'].map((path) => join(ROOT, path));
const program = ts.createProgram(ENTRIES, {
  strict: true,
  module: ts.ModuleKind.Node16,
  types: [],
});
const checker = program.getTypeChecker();
const exported = new Map(
  ENTRIES.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  ).map((symbol) => [symbol.name, symbol]),
);

/** The identifier at the start of each piece of code in a cell, as `Rollup` in `@Rollup(options)`. */
const namesIn = (cell: string) => [...cell.matchAll(/`@?(\w+)[^`]*`/g)].map(([, name]) => name);

/** The properties that any member of the type can have. `store?: undefined` only forbids one. */
function propertiesOf(name: string): string[] {
  const type = checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(exported.get(name)));
  return (type.isUnion() ? type.types : [type])
    .flatMap((member) => member.getProperties())
    .filter((property) => !(checker.getTypeOfSymbol(property).flags & ts.TypeFlags.Undefined))
    .map((property) => property.name);
}

const tables = tablesOf('docs/api.md').map(([[title, subtitle], ...rows]) => ({
  type: namesIn(title)[0],
  bases: namesIn(subtitle).filter((name) => /^[A-Z]/.test(name) && name !== 'Computed'),
  names: rows.flatMap(([first]) => namesIn(first)),
}));

test('the API page lists every export once, and nothing else', () => {
  const listed = tables.flatMap(({ type, names }) => (type ? [type] : names));
  expect(listed.sort()).toEqual([...exported.keys()].sort());
});

test.each(tables.filter(({ type }) => type))(
  'it lists the properties of $type',
  ({ type, bases, names }) => {
    expect(new Set([...bases.flatMap(propertiesOf), ...names])).toEqual(
      new Set(propertiesOf(type)),
    );
  },
);
