import { Command, InvalidArgumentError, Option } from 'commander';
import { type ExplainFlags, runExplain } from './commands/explain';
import { runFlush } from './commands/flush';
import { runGraph } from './commands/graph';
import { runRebuild } from './commands/rebuild';
import { runStatus } from './commands/status';
import { runVerify } from './commands/verify';
import { type WatchFlags, runWatch } from './commands/watch';
import { EXIT, type ExitCode } from './exit';
import type { Flags } from './flags';
import { LOADERS } from './typescript';

const EPILOGUE = `
Example:
  typeorm-computed explain Account 7 result -d ormconfig.ts

Exit codes:
  0 done   1 wrong or set-aside values   2 the command failed   130 interrupted`;

export function createProgram(): Command {
  const program = new Command('typeorm-computed')
    .description('Checks, repairs and explains the stored fields of a TypeORM data source.')
    .version(ownVersion())
    .addHelpText('after', EPILOGUE)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? EXIT.ok : EXIT.failed));

  const command = (usage: string, description: string): Command =>
    program
      .command(usage)
      .description(description)
      .requiredOption('-d, --dataSource <path>', 'the file that exports the data source')
      .addOption(new Option('--loader <name>', 'what compiles a .ts data source').choices(LOADERS))
      .option('--json', 'print JSON');

  const tenantCommand = (usage: string, description: string): Command =>
    command(usage, description)
      .option('--schema <name>', "a tenant's schema on PostgreSQL; may be repeated", collect)
      .addOption(new Option('--all-schemas', "every tenant's schema").conflicts('schema'));

  tenantCommand('verify [entity] [field]', 'list the stored values that are wrong').action(
    (entity: string | undefined, field: string | undefined, flags: Flags) =>
      exitWith(runVerify({ entity, field }, flags)),
  );

  tenantCommand('rebuild [entity] [field]', 'rewrite the stored values that are wrong').action(
    (entity: string | undefined, field: string | undefined, flags: Flags) =>
      exitWith(runRebuild({ entity, field }, flags)),
  );

  command('explain <entity> <id> <field>', 'print the tree of values behind a stored value')
    .option('--depth <levels>', 'how many levels of inputs to show (default: 20)', wholeNumber)
    .option('--width <rows>', 'how many rows of a relation to show (default: 10)', wholeNumber)
    .action((entity: string, id: string, field: string, flags: ExplainFlags) =>
      exitWith(runExplain(entity, id, field, flags)),
    );

  command('graph', 'print the dependency graph as Mermaid').action((flags: Flags) =>
    exitWith(runGraph(flags)),
  );

  tenantCommand('status', 'show the work that is pending or set aside').action((flags: Flags) =>
    exitWith(runStatus(flags)),
  );

  tenantCommand('flush', 'do the pending work, and retry what is set aside').action(
    (flags: Flags) => exitWith(runFlush(flags)),
  );

  tenantCommand('watch', "keep catching up with other programs' writes")
    .option('--interval <ms>', 'the pause when there is no work (default: 200)', wholeNumber)
    .option('--no-listen', "only poll, and don't ask PostgreSQL's writers to notify")
    .option('-q, --quiet', "don't print the changes")
    .action((flags: WatchFlags) => exitWith(runWatch(flags)));

  return program;
}

async function exitWith(outcome: Promise<ExitCode>): Promise<void> {
  process.exitCode = await outcome;
}

function collect(name: string, earlier: readonly string[] = []): string[] {
  return [...earlier, name];
}

function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of up to nine digits.');
}

function ownVersion(): string {
  return (module.require('../../package.json') as { version: string }).version;
}
