import { once } from 'node:events';
import { describeField, describeValue } from '../../api/describe';
import { flush } from '../../api/flush';
import { onRecompute } from '../../api/on-recompute';
import { status } from '../../api/status';
import { watch } from '../../api/watch';
import { SchemaError } from '../../errors';
import type { Change } from '../../writes/changes';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { type TenantFlags, tenantOptionsOf } from '../flags';
import { interruption } from '../interruption';
import { messageOf, print, printJson, printNote } from '../output';

export interface WatchFlags extends TenantFlags {
  readonly interval?: number;
  readonly listen?: boolean;
  readonly quiet?: boolean;
}

export function runWatch(flags: WatchFlags): Promise<ExitCode> {
  return connected(flags, async (dataSource) => {
    const interrupted = once(interruption(), 'abort');
    const report = flags.json ? printJson : printChange;
    if (!flags.quiet) onRecompute(dataSource, (changes) => changes.forEach((each) => report(each)));

    // Retry the set-aside values first: this process may have the code that fixes them.
    const tenants = tenantOptionsOf(flags);
    const { setAside } = await status(dataSource, tenants);
    if (setAside.length > 0) await flush(dataSource, tenants);

    let giveUp: (error: SchemaError) => void;
    const outdated = new Promise<never>((_, reject) => (giveUp = reject));
    const watcher = watch(dataSource, {
      ...tenants,
      interval: flags.interval,
      listen: flags.listen,
      // Stop after a migration. Retrying can't help until we restart with the new entities.
      onError: (error) => (error instanceof SchemaError ? giveUp(error) : noteRetry(error)),
    });
    printNote('Watching. Press Ctrl+C to stop.');
    await Promise.race([interrupted, outdated]).finally(() => watcher.stop());
    return EXIT.ok;
  });
}

function printChange(change: Change): void {
  print(`${describeField(change)}: ${describeValue(change.from)} → ${describeValue(change.to)}`);
}

function noteRetry(error: unknown): void {
  printNote(`Will try again: ${messageOf(error)}`);
}
