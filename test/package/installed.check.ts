import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { transformSync } from '@swc/core';
import sets from '../../.ci/versions.json';
import { devDependencies } from '../../package.json';
import { blocksOf, textOf } from '../docs/pages';
import { ROOT } from '../support/root';

// It uses more of the package than the README's example does: a stored getter, a rule and decimals.
const EXAMPLE = textOf('test/package/invoices.ts');
const OUTPUT = '0.30\n3.00\n';
const INSTALL_MS = 900_000;
const COMPILER_OPTIONS = {
  target: 'es2022',
  module: 'node16',
  types: ['node'],
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  outDir: 'out',
};

const scratch = mkdtempSync(join(tmpdir(), 'typeorm-computed-package-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

function run(cwd: string, command: string, ...args: string[]): string {
  try {
    return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

const tool = (name: string) => join(ROOT, 'node_modules/.bin', name);

/** Installs into a new project. The flag turns a peer conflict that npm would only warn of into an error. */
function install(project: string, ...args: string[]): void {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{}');
  run(project, 'npm', 'install', '--prefer-offline', '--strict-peer-deps', ...args);
}

/** The URL of a new repository that holds the sources as they are now. */
function commitWorkingTree(): string {
  const repository = join(scratch, 'repository');
  const filter = (path: string) => !['.git', 'node_modules', 'dist'].includes(basename(path));
  cpSync(ROOT, repository, { recursive: true, filter });
  const git = (...args: string[]) =>
    run(
      repository,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.invalid',
      ...args,
    );
  git('init');
  git('add', '.');
  git('commit', '--message', 'Sources');
  return `git+${pathToFileURL(repository)}`;
}

let tarball: string;
beforeAll(() => {
  run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
  tarball = join(scratch, readdirSync(scratch)[0]);
}, INSTALL_MS);

test('publint and arethetypeswrong find nothing', () => {
  expect(run(ROOT, tool('publint'), 'run', tarball, '--strict')).not.toMatch(/Errors|Warnings/);
  expect(run(ROOT, tool('attw'), tarball)).toContain('No problems found');
});

test('the tarball holds the library, and not the reference application', () => {
  const files = run(scratch, 'tar', '-tzf', tarball).trim().split('\n');
  expect(files).toEqual(expect.arrayContaining(['package/LICENSE', 'package/dist/index.js']));
  expect(files.filter((file) => /\/(entities|demo|migrations|test|bench)\//.test(file))).toEqual(
    [],
  );
});

test.each(['lowest', 'common'])(
  'npm installs it beside the %s set of versions without a conflict',
  (name) => {
    const project = join(scratch, name);
    const packages = Object.entries(sets[name].packages).map((pair) => pair.join('@'));
    install(project, '--ignore-scripts', tarball, ...packages);
    expect(run(project, 'npm', 'ls', '--all')).toContain(
      `typeorm@${sets[name].packages.typeorm} deduped`,
    );
  },
  INSTALL_MS,
);

test.each([
  [sets.common.packages.typeorm, sets.common.packages['class-validator']],
  [devDependencies.typeorm, devDependencies['class-validator']],
])(
  'the lowest TypeScript checks our types and a path, with typeorm %s and class-validator %s',
  (typeorm, validator) => {
    const [, lowest] = /TypeScript (\d+\.\d+) or later/.exec(textOf('README.md'));
    const project = join(scratch, `typescript-${typeorm}`);
    // Newer types for Node need a newer compiler.
    const compiler = [`typescript@~${lowest}`, '@types/node@20.11.30'];
    install(project, tarball, `typeorm@${typeorm}`, `class-validator@${validator}`, ...compiler);
    const write = (file: string, text: string) => writeFileSync(join(project, file), text);
    write('tsconfig.json', JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));
    write('example.ts', `${EXAMPLE}export * from 'typeorm-computed/testing';`);
    run(project, 'node_modules/.bin/tsc');

    write('example.ts', EXAMPLE.replace('lines.amount', 'lines.amout'));
    expect(() => run(project, 'node_modules/.bin/tsc')).toThrow("no public property 'amout'");
  },
  INSTALL_MS,
);

describe.each(['the tarball', 'a git URL'])('installed from %s', (origin) => {
  const project = join(scratch, origin.replaceAll(' ', '-'));
  const write = (file: string, text: string) => writeFileSync(join(project, file), text);
  const node = (...args: string[]) => run(project, process.execPath, ...args);

  beforeAll(() => {
    const library = origin === 'the tarball' ? tarball : commitWorkingTree();
    // From version 13 the driver ships compiled. An older one would take minutes, so it is copied.
    const shipsCompiled = existsSync(join(ROOT, 'node_modules/better-sqlite3/prebuilds'));
    const names = ['typeorm', 'class-validator', '@types/node'];
    if (shipsCompiled) names.push('better-sqlite3');
    install(project, library, ...names.map((name) => `${name}@${devDependencies[name]}`));
    for (const name of shipsCompiled ? [] : ['better-sqlite3', 'bindings', 'file-uri-to-path']) {
      cpSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name), {
        recursive: true,
      });
    }
    write('example.ts', EXAMPLE);
    write('example.mts', EXAMPLE);
    write('readme.ts', blocksOf('README.md', 'ts')[0]);
    write('tsconfig.json', JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));
  }, INSTALL_MS);

  test("tsc checks the package's own types, and the examples run in both module systems", () => {
    run(project, tool('tsc'));
    expect([node('out/example.js'), node('out/example.mjs')]).toEqual([OUTPUT, OUTPUT]);
    expect([node('out/readme.js')]).toEqual(blocksOf('README.md', 'text'));
  });

  test.each(['example.ts', 'example.mts'])('tsx runs %s', (file) => {
    expect(run(project, tool('tsx'), file)).toBe(OUTPUT);
  });

  test.each([
    ['commonjs', 'swc.cjs'],
    ['es6', 'swc.mjs'],
  ] as const)('swc compiles it to %s', (type, file) => {
    const { code } = transformSync(EXAMPLE, {
      module: { type },
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: { legacyDecorator: true, decoratorMetadata: true },
      },
    });
    write(file, code);
    expect(node(file)).toBe(OUTPUT);
  });

  test.each(['typeorm-computed', 'typeorm-computed/testing'])(
    'import and require of %s give the very same objects',
    (name) => {
      const script = `const required = require('${name}');
        import('${name}').then((imported) => console.log(JSON.stringify(
          Object.keys(required).map((key) => imported[key] === required[key]))));`;
      expect(new Set(JSON.parse(node('-e', script)))).toEqual(new Set([true]));
    },
  );

  test('the command is installed', () => {
    expect(run(project, 'node_modules/.bin/typeorm-computed', '--help')).toContain('verify');
  });
});
