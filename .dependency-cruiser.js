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
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
