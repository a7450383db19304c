import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/root';
import { PAGES, blocksOf } from './pages';

/** Compiles these texts as files in `src`, from where `./ormconfig` is found too. */
function typeErrors(examples: Map<string, string>): string[] {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const options = {
    ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
    rootDirs: [join(ROOT, 'src'), ROOT],
    noEmit: true,
  };
  const files = new Map([...examples].map(([name, text]) => [join(ROOT, 'src', name), text]));
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => files.get(file) ?? ts.sys.readFile(file);
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files.keys()]
    .flatMap((file) => ts.getPreEmitDiagnostics(program, program.getSourceFile(file)))
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, host).trim());
}

test('every example in the manual compiles under strict, and a wrong one would not', () => {
  const examples = PAGES.flatMap((page) =>
    blocksOf(page, 'ts').map((text, index) => [
      `${page.replace(/\W/g, '-')}-${index + 1}.ts`,
      text,
    ]),
  ) as [string, string][];
  const wrong = `import { flush } from 'typeorm-computed'; flush(1);`;

  expect(examples.length).toBeGreaterThan(10);
  expect(typeErrors(new Map([...examples, ['wrong.ts', wrong]]))).toEqual([
    expect.stringMatching(/^src\/wrong\.ts.*TS2345/),
  ]);
}, 180_000);
