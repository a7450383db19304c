import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { flush, status } from 'typeorm-computed';
import { Child } from '../support/child';
import { onCleanup } from '../support/cleanup';
import { runAll } from '../support/connection';
import { type PostgresOptions, createSchema } from '../support/postgres';
import { findUnfinishedWork, findWrongValues } from './audit';
import { during, killConnection } from './chaos';
import type { Flags } from './flags';
import { differences, readOwnedRows } from './ledger';
import { type Mode, connect } from './modes';
import { SABOTAGES } from './sabotage';
import { plantTree } from './tree';
import { Watchers } from './watchers';
import { type WriterReport, lostWrite } from './writer';
import type { WriterApi } from './writer-process';

const WATCHERS = 3;
const PAUSES_MS = { connectionKills: 250, watcherKills: 2000, audits: 1000 };
/** How long past the deadline a writer may be stuck before it is killed. */
const GRACE_MS = 10_000;

export interface Outcome {
  readonly mode: Mode;
  readonly reports: readonly WriterReport[];
  readonly writingMs: number;
  /** From the last write until the watchers had emptied the journal. */
  readonly catchUpMs: number;
  readonly killed: { readonly connections: number; readonly watchers: number };
  readonly violations: readonly string[];
}

export async function run(mode: Mode, flags: Flags): Promise<Outcome> {
  const { name, options } = await createSchema();
  const observer = await setUp(mode, options, flags);
  // Only writers and watchers carry this name, and only what carries it is ever terminated.
  const exposed = { ...options, applicationName: name, poolSize: 2 };
  const owners = Array.from({ length: flags.processes }, (_, index) => `w${index}`);
  const writers = await Promise.all(owners.map((owner) => launch(mode, exposed, owner, flags)));
  const watchers = new Watchers(exposed);
  if (mode === 'eventual')
    await Promise.all(Array.from({ length: flags.calm ? 1 : WATCHERS }, () => watchers.add()));

  const start = Date.now();
  const deadline = start + flags.seconds * 1000;
  const writing = write(writers, flags.writes, deadline);
  const finished = writing.then(() => Date.now());
  const caughtUp = finished.then(() => (mode === 'eventual' ? catchUp(observer, deadline) : 0));
  const violations: string[] = [];
  let connections = 0;
  const disturb = (): Promise<unknown> =>
    Promise.all([
      during(writing, PAUSES_MS.connectionKills, async () => {
        if (await killConnection(observer, name)) connections++;
      }),
      mode === 'eventual' &&
        during(writing, PAUSES_MS.watcherKills, () => watchers.replaceOldest()),
      // Immediate consistency promises that every snapshot is right, not only the last.
      mode === 'immediate' &&
        during(writing, PAUSES_MS.audits, async () => {
          if (violations.length === 0) violations.push(...(await findWrongValues(observer)));
        }),
    ]);
  await Promise.all([caughtUp, !flags.calm && disturb()]);

  const reports = await writing;
  violations.push(...reports.flatMap((report) => report.violations), ...(await watchers.stop()));
  for (const [index, { rows }] of reports.entries()) {
    const found = await readOwnedRows(observer, owners[index]);
    violations.push(...differences(rows, found).map(lostWrite));
  }
  if (mode !== 'plain')
    violations.push(...(await findUnfinishedWork(observer)), ...(await findWrongValues(observer)));
  if (Date.now() > deadline) violations.push(`Not finished within ${flags.seconds} s`);
  if (connections === 0 && !flags.calm)
    violations.push('Too short to kill a connection: ask for more writes');
  return {
    mode,
    reports,
    writingMs: (await finished) - start,
    catchUpMs: await caughtUp,
    killed: { connections, watchers: watchers.killed },
    violations: [...new Set(violations)],
  };
}

async function setUp(mode: Mode, options: PostgresOptions, flags: Flags): Promise<DataSource> {
  const dataSource = await connect(mode, { ...options, synchronize: true });
  onCleanup(() => dataSource.destroy());
  await plantTree(dataSource, flags.processes);
  if (mode === 'eventual') await flush(dataSource);
  if (flags.sabotage) await runAll(dataSource, SABOTAGES[flags.sabotage]);
  return dataSource;
}

async function launch(
  mode: Mode,
  options: PostgresOptions,
  owner: string,
  { seed }: Flags,
): Promise<Child<WriterApi>> {
  const child = new Child<WriterApi>(join(__dirname, 'writer-process.js'));
  onCleanup(() => child.kill());
  await child.call('start', mode, options, owner, seed);
  return child;
}

function write(
  writers: readonly Child<WriterApi>[],
  total: number,
  deadline: number,
): Promise<WriterReport[]> {
  const killAll = (): void => writers.forEach((writer) => void writer.kill());
  const timer = setTimeout(killAll, deadline + GRACE_MS - Date.now());
  const shareOf = (index: number): number => Math.floor((total + index) / writers.length);
  return Promise.all(
    writers.map((writer, index) => writer.call('run', shareOf(index), deadline)),
  ).finally(() => clearTimeout(timer));
}

/** Only waits: a `flush` would do the watchers' work for them. */
async function catchUp(observer: DataSource, deadline: number): Promise<number> {
  const start = Date.now();
  while (Date.now() < deadline && (await status(observer)).pending > 0) await sleep(20);
  return Date.now() - start;
}
