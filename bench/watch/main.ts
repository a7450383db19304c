import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import type { Client } from 'pg';
import { DataSource } from 'typeorm';
import { type WatchOptions, withComputed } from 'typeorm-computed';
import { Child } from '../support/child';
import { onCleanup, runProgram } from '../support/cleanup';
import { runAll } from '../support/connection';
import { positiveInteger, positiveNumber } from '../support/flags';
import { createSchema, describePostgres } from '../support/postgres';
import { describeMachine, formatNumber, markdownTable, quantile } from '../support/report';
import { ENTITIES, SEED, editSql } from './entities';
import type { WatcherApi } from './watcher-process';
import { commitsPerSecond, connectWriter } from './writers';

interface Flags {
  readonly rounds: number;
  readonly seconds: number;
}

interface Variant {
  readonly name: string;
  readonly watch?: WatchOptions;
  readonly suffix?: string;
}

const WATCHERS: Variant[] = [
  { name: 'Polling watcher', watch: { listen: false } },
  { name: 'Listening watcher', watch: {} },
];
const VARIANTS: Variant[] = [
  { name: 'No watcher' },
  { name: 'No watcher, NOTIFY in every commit', suffix: '; NOTIFY benchmark' },
  ...WATCHERS,
];
const WRITES_PER_ROUND = 20;

runProgram(async () => {
  const flags = readFlags();
  console.log(`${describeMachine(['typeorm', 'pg'])} ${await describePostgres()}.\n`);
  const { options } = await createSchema();
  const dataSource = new DataSource({ ...options, entities: ENTITIES, synchronize: true });
  await runAll(await withComputed(dataSource).initialize(), SEED);
  await dataSource.destroy();

  const watcher = new Child<WatcherApi>(join(__dirname, 'watcher-process.js'));
  onCleanup(() => watcher.stop());
  await watcher.call('connect', options);
  const writers = await Promise.all(Array.from({ length: 8 }, () => connectWriter(options)));

  console.log(`${await latencyTable(watcher, writers[0], flags)}\n`);
  console.log(await throughputTable(watcher, writers, flags));
});

function readFlags(): Flags {
  const program = new Command('npm run bench:watch --')
    .description('Measures how soon watch computes a write on POSTGRES_URL, and what writers pay.')
    .option('--rounds <count>', 'how often the variants take turns', positiveInteger, 5)
    .option('--seconds <time>', 'how long the writers run in each turn', positiveNumber, 1)
    .parse();
  if (!process.env.POSTGRES_URL) program.error('Set POSTGRES_URL.');
  return program.opts<Flags>();
}

async function latencyTable(
  watcher: Child<WatcherApi>,
  writer: Client,
  { rounds }: Flags,
): Promise<string> {
  const samples = WATCHERS.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, { watch }] of WATCHERS.entries()) {
      await watcher.call('start', watch!);
      for (let write = 0; write < WRITES_PER_ROUND; write++) {
        await watcher.call('expectChange');
        // The writes fall evenly over the interval of the poll.
        await sleep(20 + (200 * write) / WRITES_PER_ROUND);
        const sentAt = process.hrtime.bigint();
        await writer.query(editSql(1));
        samples[index].push(Number(BigInt(await watcher.call('computedAt')) - sentAt) / 1e6);
      }
      await watcher.call('stop');
    }
  }
  return markdownTable(
    ['From a write to its computed value', 'Median', '95th percentile'],
    WATCHERS.map(({ name }, index) => [
      name,
      ...[0.5, 0.95].map((share) => `${formatNumber(quantile(samples[index], share))} ms`),
    ]),
  );
}

async function throughputTable(
  watcher: Child<WatcherApi>,
  writers: readonly Client[],
  { rounds, seconds }: Flags,
): Promise<string> {
  const head = ['Commits a second'];
  const rows = VARIANTS.map(({ name }) => [name]);
  for (const waitsForDisk of ['on', 'off']) {
    for (const writer of writers) await writer.query(`SET synchronous_commit = ${waitsForDisk}`);
    for (const count of [1, writers.length]) {
      const samples = VARIANTS.map((): number[] => []);
      for (let round = 0; round < rounds; round++) {
        for (const [index, { watch, suffix = '' }] of VARIANTS.entries()) {
          await writers[0].query('TRUNCATE typeorm_computed_v2_journal');
          await writers[0].query('VACUUM account, line');
          if (watch) await watcher.call('start', watch);
          const sqlOf = (writer: number): string => editSql(writer) + suffix;
          samples[index].push(await commitsPerSecond(writers.slice(0, count), sqlOf, seconds));
          await watcher.call('stop');
        }
      }
      head.push(`${count} ${count === 1 ? 'writer' : 'writers'}, ${waitsForDisk}`);
      rows.forEach((row, index) => row.push(formatNumber(quantile(samples[index], 0.5))));
    }
  }
  return `${markdownTable(head, rows)}\n\n"on" and "off" are the writers' synchronous_commit.`;
}
