import { once } from 'node:events';
import type { DataSource } from 'typeorm';
import { describeField, describeValue } from '../../api/describe';
import { flush } from '../../api/flush';
import { onRecompute } from '../../api/on-recompute';
import { status } from '../../api/status';
import type { TenantOptions } from '../../api/tenants';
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

    const tenants = tenantOptionsOf(flags);
    let giveUp: (error: SchemaError) => void;
    const outdated = new Promise<never>((_, reject) => (giveUp = reject));
    const noted = new Set<string>();
    const onError = (error: unknown): void => {
      if (!(error instanceof SchemaError)) return noteRetry(error);
      // Retrying can't help until we restart with the new entities. But tenants are migrated one at a time, and the others need us.
      if (!tenants.schemas) return giveUp(error);
      if (!noted.has(error.message)) noteRetry(error);
      noted.add(error.message);
    };

    await retrySetAside(dataSource, tenants).catch((error: unknown) => {
      if (!(error instanceof SchemaError && tenants.schemas)) throw error;
      onError(error);
    });
    const watcher = watch(dataSource, {
      ...tenants,
      interval: flags.interval,
      listen: flags.listen,
      onError,
    });
    printNote('Watching. Press Ctrl+C to stop.');
    await Promise.race([interrupted, outdated]).finally(() => watcher.stop());
    return EXIT.ok;
  });
}

/** This process may have the code that mends them. */
async function retrySetAside(dataSource: DataSource, tenants: TenantOptions): Promise<void> {
  const { setAside } = await status(dataSource, tenants);
  if (setAside.length > 0) await flush(dataSource, tenants);
}

function printChange(change: Change): void {
  print(`${describeField(change)}: ${describeValue(change.from)} → ${describeValue(change.to)}`);
}

function noteRetry(error: unknown): void {
  printNote(`Will try again: ${messageOf(error)}`);
}
