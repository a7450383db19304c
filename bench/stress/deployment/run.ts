import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataSource } from 'typeorm';
import { onCleanup } from '../../support/cleanup';
import { runAll } from '../../support/connection';
import { type PostgresOptions, createSchema } from '../../support/postgres';
import { findUnfinishedWork } from '../audit';
import type { Flags } from '../flags';
import { SABOTAGES } from '../sabotage';
import { digestUntouched, findWrongValues } from './audit';
import { Backfill } from './backfill';
import { Fleet } from './fleet';
import { buildIndexes, generateMigration } from './migration';
import { connect } from './releases';
import { seed } from './seed';
import { type Phase, Timeline, waitAt } from './timeline';

const LONGEST_WAIT_MS = 1000;
/** How long the servers write in a phase in which nothing else happens. */
const STEADY_MS = { short: 1000, full: 10_000 };
/** How long the servers have to stop and report, even when the time is up. */
const GRACE_MS = 10_000;

export interface DeploymentOutcome {
  readonly phases: readonly Phase[];
  readonly backfill: Pick<Backfill, 'durationMs' | 'killedAt'>;
  readonly violations: readonly string[];
}

interface Deployment {
  readonly options: PostgresOptions;
  readonly bare: DataSource;
  /** Has the new entities, and never writes. */
  readonly observer: DataSource;
  readonly fleet: Fleet;
  readonly backfill: Backfill;
  readonly timeline: Timeline;
}

export async function runDeployment(flags: Flags): Promise<DeploymentOutcome> {
  const { options } = await createSchema();
  const bare = await setUp(options, flags);
  const untouched = await digestUntouched(bare);
  const observer = await connect('new', options);
  onCleanup(() => observer.destroy());

  const deadline = AbortSignal.timeout(flags.seconds * 1000);
  const timedOut = once(deadline, 'abort').then(() => {
    throw new Error(`Not finished within ${flags.seconds} s`);
  });
  const inTime = <T>(work: Promise<T>): Promise<T> => Promise.race([timedOut, work]);
  const pooled = { ...options, poolSize: 2 };
  const fleet = new Fleet(pooled, bare, flags);
  const backfill = new Backfill(pooled, observer, flags.lines, deadline);
  const timeline = new Timeline();

  // A deployment that breaks off is still reported, because the waits and refusals tell why.
  const violations: string[] = [];
  const note = (error: unknown): void => void violations.push(String(error));
  await inTime(deploy({ options, bare, observer, fleet, backfill, timeline }, flags)).catch(note);
  const stuck = sleep(GRACE_MS, undefined, { ref: false }).then(() => timedOut);
  await Promise.race([fleet.stop(), stuck]).catch(note);
  const phases = timeline.end(fleet.attempts);

  const isComplete = violations.length === 0;
  if (isComplete) {
    await inTime(backfill.finish()).then((errors) => violations.push(...errors), note);
    violations.push(...(await findUnfinishedWork(observer)), ...(await findWrongValues(bare)));
    if ((await digestUntouched(bare)) !== untouched)
      violations.push('Lines that no server wrote to have changed');
  }
  violations.push(...phases.flatMap((phase) => judge(phase, flags)));
  if (isComplete) violations.push(...(await fleet.findLosses()));
  return { phases, backfill, violations };
}

/** Resolves to a data source without the library, on the old release's full database. */
async function setUp(options: PostgresOptions, flags: Flags): Promise<DataSource> {
  const old = await connect('old', { ...options, synchronize: true });
  await seed(old, flags.lines, flags.servers).finally(() => old.destroy());
  const bare = await new DataSource(options).initialize();
  onCleanup(() => bare.destroy());
  if (flags.sabotage) await runAll(bare, SABOTAGES[flags.sabotage]);
  return bare;
}

async function deploy(
  { options, bare, observer, fleet, backfill, timeline }: Deployment,
  { servers, short }: Flags,
): Promise<void> {
  const steady = (): Promise<void> => sleep(short ? STEADY_MS.short : STEADY_MS.full);
  await fleet.start('old');
  timeline.begin('Old release');
  await steady();

  timeline.begin('Index built');
  await buildIndexes(observer, bare);
  const migrations = [await generateMigration(observer)];
  const migrator = await connect('new', { ...options, migrations });

  timeline.begin('Migration');
  await migrator.runMigrations().finally(() => migrator.destroy());

  timeline.begin('Old servers, one restarted');
  await fleet.replace(servers - 1, 'old');
  await steady();

  // New servers meet unfilled rows before any worker runs, and old ones are left when it does.
  timeline.begin('First servers replaced');
  const early = Math.ceil(servers / 4);
  const replace = async (from: number, to: number): Promise<void> => {
    for (let index = from; index < to; index++) await fleet.replace(index, 'new');
  };
  await replace(0, early);
  await backfill.prepare();

  timeline.begin('Backfill, the rest replaced');
  await Promise.all([backfill.run(), replace(early, servers)]);

  timeline.begin('New release');
  await steady();
}

/** A short run is for CI, whose machines may be too slow to keep to the limit on waits. */
function judge({ title, attempts }: Phase, { short }: Flags): string[] {
  const refusals = new Set(attempts.flatMap(({ refusal }) => refusal ?? []));
  const longest = waitAt(1, attempts) ?? 0;
  return [
    ...[...refusals].map((refusal) => `${title}: a write was refused: ${refusal}`),
    ...(longest > LONGEST_WAIT_MS && !short ? [`${title}: a write waited ${longest} ms`] : []),
  ];
}
