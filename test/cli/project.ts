import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { transformFileSync } from '@swc/core';
import { bin } from '../../package.json';
import { ROOT } from '../support/root';

export const BIN = join(ROOT, bin['typeorm-computed']);

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  readonly child: ChildProcess;
  /** Grows as the process prints. */
  readonly output: Outcome;
  readonly ended: Promise<Outcome>;
}

const folders: string[] = [];
const children = new Set<ChildProcess>();
afterEach(() => children.forEach((child) => child.kill('SIGKILL')));
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A user's project in a temporary folder, with the built library and only these other packages. */
export class Project {
  readonly folder = mkdtempSync(join(tmpdir(), 'typeorm-computed-project-'));

  constructor(packages: string[] = []) {
    folders.push(this.folder);
    mkdirSync(this.path('node_modules/@types'), { recursive: true });
    symlinkSync(ROOT, this.path('node_modules/typeorm-computed'));
    for (const name of ['typeorm', 'class-validator', ...packages]) {
      symlinkSync(join(ROOT, 'node_modules', name), this.path(`node_modules/${name}`));
    }
    this.write('package.json', '{}');
  }

  path(file: string): string {
    return join(this.folder, file);
  }

  write(file: string, text: string): this {
    mkdirSync(dirname(this.path(file)), { recursive: true });
    writeFileSync(this.path(file), text);
    return this;
  }

  /** Adds a TypeScript file as JavaScript, which spares each process a compiler. */
  compile(source: string): this {
    const { code } = transformFileSync(source, {
      module: { type: 'commonjs' },
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: { legacyDecorator: true },
      },
    });
    return this.write(basename(source).replace(/\.ts$/, '.js'), code);
  }

  /** Writes `data-source.js`. `entities` is a JavaScript expression. */
  configure(options: object, entities: string): this {
    return this.write(
      'data-source.js',
      `const { DataSource } = require('typeorm');
       const { withComputed } = require('typeorm-computed');
       const options = { ...${JSON.stringify(options)}, entities: ${entities} };
       module.exports = withComputed(new DataSource(options));`,
    );
  }

  start(command: string, args: string[], env: Record<string, string> = {}): Running {
    const child = spawn(command, args, { cwd: this.folder, env: { ...process.env, ...env } });
    const output: Outcome = { code: null, stdout: '', stderr: '' };
    children.add(child);
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const ended = new Promise<Outcome>((resolve, reject) => {
      child.on('error', reject).on('close', (code) => {
        children.delete(child);
        resolve({ ...output, code });
      });
    });
    return { child, output, ended };
  }

  /** Starts `typeorm-computed`, by default with `-d data-source.js`. */
  startCli(args: string[], env?: Record<string, string>): Running {
    const dataSource = args.includes('-d') ? [] : ['-d', 'data-source.js'];
    return this.start(process.execPath, [BIN, ...args, ...dataSource], env);
  }

  cli(...args: string[]): Promise<Outcome> {
    return this.startCli(args).ended;
  }
}

export const lines = (...all: string[]) => all.map((line) => `${line}\n`).join('');
export const succeeded = (...stdout: string[]) => ({
  code: 0,
  stdout: lines(...stdout),
  stderr: '',
});
export const failed = (text: string) => ({
  code: 2,
  stdout: '',
  stderr: expect.stringContaining(text),
});
