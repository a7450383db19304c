import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Project, failed } from '../cli/project';
import { ROOT } from '../support/root';

const OPTIONS = `{ type: 'better-sqlite3', database: 'shop.db', entities: Object.values(require('./shop')) }`;

function projectWith(dataSource: string): Project {
  return new Project().compile(require.resolve('./shop')).write(
    'data-source.js',
    `const { DataSource } = require('typeorm');
     const { withComputed } = require('typeorm-computed');
     module.exports = ${dataSource};`,
  );
}

function typeorm(project: Project, ...args: string[]) {
  const cli = join(ROOT, 'node_modules/typeorm/cli.js');
  return project.start(process.execPath, [cli, ...args, '-d', 'data-source.js']).ended;
}

test("TypeORM's command line writes no migration from a file that forgets withComputed", async () => {
  const project = projectWith(`new DataSource(${OPTIONS})`);
  const { code, stdout, stderr } = await typeorm(project, 'migration:generate', 'migrations/first');
  expect(code).toBe(1);
  expect(stdout + stderr).toMatch(/Shelf.size is a stored field.*file that TypeORM's command line/);
  expect(existsSync(project.path('migrations'))).toBe(false);
});

test('both command lines take a data source that was made from wrapped options', async () => {
  const project = projectWith(`new DataSource(withComputed(${OPTIONS}))`);
  expect(await typeorm(project, 'schema:sync')).toMatchObject({ code: 0 });
  expect(await project.cli('verify')).toMatchObject({ code: 0, stderr: '' });
});

test("our command line names experimentalDecorators when one of TypeORM's decorators fails first", async () => {
  const project = new Project(['tsx']).write(
    'data-source.ts',
    `import { Column } from 'typeorm';
     export class Shelf { @Column('integer') size!: number }`,
  );
  expect(await project.cli('verify', '-d', 'data-source.ts')).toEqual(
    failed('"experimentalDecorators": true'),
  );
});
