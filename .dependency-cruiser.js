const { builtinModules } = require('node:module');

/** Imports point down this list only. */
const LAYERS = [
  '^(src/(entities|demo)/|migrations/|ormconfig)',
  '^src/(cli/|testing/|index|browser)',
  '^src/api/',
  '^src/subscribers/',
  '^src/validation/',
  '^src/writes/',
  '^src/engine/',
  '^src/dialects/',
  '^src/graph/',
  '^src/fields/',
  '^src/reactive/',
  '^src/typeorm/',
  '^src/errors',
];

/** All that `src/browser.ts` may reach. */
const IN_BROWSER =
  '^src/(browser|errors|fields/|reactive/|typeorm/(object-declarations|decorator-api))';

/** @type {import('dependency-cruiser').IConfiguration} */
module.exports = {
  forbidden: [
    ...LAYERS.slice(1).map((layer, index) => ({
      name: 'imports-point-down',
      severity: 'error',
      from: { path: layer },
      to: { path: LAYERS.slice(0, index + 1) },
    })),
    {
      // Two entities with a relation between them must import each other.
      name: 'no-import-circles',
      severity: 'error',
      from: { pathNot: '^src/entities/' },
      to: { circular: true },
    },
    {
      name: 'every-file-has-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/', pathNot: LAYERS },
    },
    {
      name: 'the-application-uses-the-public-api',
      severity: 'error',
      from: { path: LAYERS[0] },
      to: { path: '^src/', pathNot: [LAYERS[0], '^src/index'] },
    },
    {
      name: 'one-file-chooses-the-dialect',
      severity: 'error',
      from: { pathNot: '^src/dialects/(sqlite/|postgres/|format-1/|database)' },
      to: { path: '^src/dialects/(sqlite|postgres)/' },
    },
    {
      name: 'one-folder-touches-typeorm-internals',
      severity: 'error',
      from: { pathNot: '^src/typeorm/' },
      to: { path: 'node_modules/typeorm/', pathNot: 'node_modules/typeorm/index\\.' },
    },
    {
      name: 'the-browser-entry-needs-no-node',
      severity: 'error',
      from: { path: '^src/browser\\.ts$' },
      to: { reachable: true, path: `^(node:.*|${builtinModules.join('|')})$` },
    },
    {
      name: 'the-browser-entry-needs-no-engine',
      severity: 'error',
      from: { path: '^src/browser\\.ts$' },
      to: { reachable: true, path: '^src/', pathNot: IN_BROWSER },
    },
    {
      name: 'the-browser-entry-needs-no-typeorm-internals',
      severity: 'error',
      from: { path: '^src/browser\\.ts$' },
      to: {
        reachable: true,
        path: 'node_modules/(typeorm|@nestjs)/',
        pathNot: 'node_modules/typeorm/index\\.',
      },
    },
    {
      // A `require` of TypeORM gets its build for Node, even in a bundle for the browser.
      name: 'the-browser-entry-loads-typeorm-in-one-file',
      severity: 'error',
      from: { path: IN_BROWSER, pathNot: '^src/typeorm/decorator-api' },
      to: { path: 'node_modules/typeorm/', dependencyTypesNot: ['type-only'] },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
