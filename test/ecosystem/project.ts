import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../support/root';

/**
 * Makes a project, removed when the test file ends, that holds these fixtures and has the built
 * library installed. The library is a copy, so it can find no packages but those that are named.
 */
export function createProject(fixtures: string[], packages: string[]): string {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'typeorm-computed-project-')));
  afterAll(() => rmSync(project, { recursive: true, force: true }));

  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, name), join(project, 'node_modules/typeorm-computed', name), {
      recursive: true,
    });
  }
  mkdirSync(join(project, 'node_modules/@preact'));
  const required = ['@preact/signals-core', 'decimal.js', 'typeorm', 'class-validator'];
  for (const name of [...required, ...packages]) {
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  }
  for (const name of fixtures) cpSync(join(__dirname, 'fixtures', name), join(project, name));
  const compilerOptions = { target: 'es2022', experimentalDecorators: true };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  return project;
}
