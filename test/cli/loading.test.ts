import { existsSync, readFileSync } from 'node:fs';
import { version } from '../../package.json';
import { sqlite } from '../support/databases';
import { ledgerProject } from './ledger-project';
import { BIN, Project, failed, succeeded } from './project';
import { Stock } from './stock';

const VERIFIED = succeeded('Checked 1 value: all right.');
const TS_NODE = ['ts-node', 'typescript', '@types/node'];
const COMPILER_OPTIONS = {
  target: 'es2022',
  module: 'node16',
  types: ['node'],
  experimentalDecorators: true,
  strict: false,
  skipLibCheck: true,
};

/** A project whose entity is in TypeScript and in JavaScript, and a data source file to load. */
async function projectWith(file: string, type: string, packages: string[] = []) {
  const place = await sqlite.create();
  const dataSource = await place.open([Stock]);
  await dataSource.query(`INSERT INTO stock (shelf, sku, grams) VALUES (1, 'a', 1)`);

  const project = new Project(packages)
    .write('package.json', JSON.stringify({ type }))
    .write('tsconfig.json', JSON.stringify({ compilerOptions: COMPILER_OPTIONS }))
    .write(
      file,
      `import { DataSource } from 'typeorm';
       import { withComputed } from 'typeorm-computed';
       import { Stock } from '${type === 'module' || /\.m.s$/.test(file) ? './stock.js' : './stock'}';
       export default withComputed(
         new DataSource({ ...${JSON.stringify(place.options)}, type: 'better-sqlite3', entities: [Stock] }),
       );`,
    );
  const entity = require.resolve('./stock');
  return file.endsWith('ts')
    ? project.write('stock.ts', readFileSync(entity, 'utf8'))
    : project.compile(entity);
}

describe('a data source loads', () => {
  test.each([
    ['ormconfig.ts', 'commonjs', TS_NODE],
    ['ormconfig.ts', 'module', TS_NODE],
    ['ormconfig.ts', 'commonjs', ['tsx']],
    ['ormconfig.ts', 'module', ['tsx']],
    ['ormconfig.mts', 'commonjs', ['tsx']],
    ['ormconfig.mjs', 'commonjs', []],
  ])('from %s in a %s project with %j', async (file, type, packages) => {
    const project = await projectWith(file, type, packages);
    // ts-node loads modules through interfaces that newer versions of Node warn of.
    const env =
      packages === TS_NODE && type === 'module' ? { NODE_OPTIONS: '--no-deprecation' } : {};
    expect(await project.startCli(['verify', '-d', file], env).ended).toEqual(VERIFIED);
  });

  test('with the loader that --loader names, where the other fails', async () => {
    const project = await projectWith('ormconfig.ts', 'module', [...TS_NODE, 'tsx']);
    const source = readFileSync(project.path('ormconfig.ts'), 'utf8');
    project.write('ormconfig.ts', `${source}\nexport const mistyped: number = 'text';`);

    expect(await project.cli('verify', '-d', 'ormconfig.ts')).toEqual(failed('TS2322'));
    expect(await project.cli('verify', '-d', 'ormconfig.ts', '--loader', 'tsx')).toEqual(VERIFIED);
  });

  test('from a promise, in a file that keeps the process alive', async () => {
    const project = await projectWith('ormconfig.mjs', 'commonjs');
    project.write(
      'promised.js',
      `setInterval(() => {}, 1000);
       exports.dataSource = import('./ormconfig.mjs').then((exported) => exported.default);`,
    );
    expect(await project.cli('verify', '-d', 'promised.js')).toEqual(VERIFIED);
  });
});

describe('the command fails, and says why, on', () => {
  test('TypeScript without a loader', async () => {
    const project = await projectWith('ormconfig.ts', 'commonjs');
    expect(await project.cli('verify', '-d', 'ormconfig.ts')).toEqual(
      failed("needs ts-node or tsx. Run 'npm install --save-dev ts-node'"),
    );
  });

  const unwrapped = `const { DataSource } = require('typeorm');
    module.exports = new DataSource({ type: 'better-sqlite3', database: 'a.db' });`;
  test.each([
    ['a file that throws', `throw new Error('no password')`, 'no password'],
    ['a file without a data source', 'exports.options = {}', 'must contain export of a DataSource'],
    ['a data source without the library', unwrapped, 'Wrap it in withComputed()'],
  ])('%s', async (_, text, message) => {
    expect(await new Project().write('data-source.js', text).cli('status')).toEqual(
      failed(message),
    );
  });

  test('a missing SQLite file, which it does not create', async () => {
    const project = ledgerProject({ type: 'better-sqlite3', database: 'data/absent.db' });
    expect(await project.cli('verify')).toEqual(failed('There is no database at'));
    expect(existsSync(project.path('data'))).toBe(false);
  });

  test('an in-memory database', async () => {
    const project = ledgerProject({ type: 'better-sqlite3', database: ':memory:' });
    expect(await project.cli('verify')).toEqual(failed("The database is ':memory:'"));
  });

  test.each([
    [['verify', '-d', 'absent.ts'], 'There is no file'],
    [['verify'], "required option '-d, --dataSource <path>'"],
    [['verfy'], 'Did you mean verify?'],
    [['watch', '--interval', 'soon', '-d', 'a.js'], 'Give a whole number'],
    [['explain', 'Folder', '1', '-d', 'a.js'], "missing required argument 'field'"],
    [[], 'Usage: typeorm-computed'],
  ])('the arguments %j', async (args, message) => {
    const { ended } = new Project().start(process.execPath, [BIN, ...args]);
    expect(await ended).toEqual(failed(message));
  });
});

test('--help lists the commands, and --version prints the version', async () => {
  const project = new Project();
  expect(await project.cli('--help')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/verify.*rebuild.*explain.*graph.*status.*watch.*Exit codes/s),
  });
  expect(await project.cli('--version')).toEqual(succeeded(version));
});
