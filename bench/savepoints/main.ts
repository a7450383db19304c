import type { DataSource, EntityManager } from 'typeorm';
import { deferred } from 'typeorm-computed';
import { type ContenderName, loadContender } from '../speed/contenders';
import { postgres } from '../speed/databases/postgres';
import { assertTotals } from '../speed/model/check';
import { NOTES } from '../speed/model/seed';
import { prepare } from '../speed/prepare';
import { onCleanup, runProgram, withCleanup } from '../support/cleanup';
import { describePostgres } from '../support/postgres';
import { describeMachine, formatNumber, markdownTable, quantile } from '../support/report';

// PostgreSQL keeps the ids of 64 subtransactions of each transaction in shared memory. Beyond that, every
// reader on the server asks `pg_subtrans` about each recent row. This shows what that costs either side.

const LINES = 100_000;
const WRITES = 10_000;
const STRETCH = 1000;
const READS = 30;

type Table = 'note' | 'line';
type Work = (manager: EntityManager) => Promise<void>;
type Block = (dataSource: DataSource, work: Work) => Promise<void>;

const inTransaction: Block = (dataSource, work) => dataSource.transaction(work);

const CASES: [title: string, Table, ContenderName, Block][] = [
  ['plain TypeORM', 'note', 'plain', inTransaction],
  ['`transaction`', 'note', 'computed', inTransaction],
  ['`deferred`', 'note', 'computed', deferred],
  ['plain TypeORM', 'line', 'plain', inTransaction],
  ['hand-written triggers', 'line', 'triggers', inTransaction],
  ['`transaction`', 'line', 'computed', inTransaction],
  ['`deferred`', 'line', 'computed', deferred],
];

const HEAD = [
  'Table',
  'Block',
  'All',
  'First 1,000',
  'Last 1,000',
  'Reader before',
  'Reader beside',
];

runProgram(async () => {
  if (!process.env.POSTGRES_URL) throw new Error('Set POSTGRES_URL.');
  console.log(`${describeMachine(['typeorm', 'pg'])} ${await describePostgres()}.\n`);
  const rows: string[][] = [];
  for (const [title, table, contender, block] of CASES) {
    const times = await withCleanup(() => measure(table, contender, block));
    rows.push([table, title, ...times.map((ms) => `${formatNumber(ms)} ms`)]);
  }
  console.log(
    `${formatNumber(WRITES)} updates in one transaction.\n\n${markdownTable(HEAD, rows)}`,
  );
});

async function measure(table: Table, name: ContenderName, block: Block): Promise<number[]> {
  const trial = { contender: name, workload: 'save', amounts: 'derived', lines: LINES } as const;
  const { bare: options } = (await prepare(postgres, trial))!;
  const contender = await loadContender(name);
  const dataSource = await contender.dataSource!(options, trial.amounts).initialize();
  const reader = await (await loadContender('plain')).dataSource!(options, 'integer').initialize();
  onCleanup(() => Promise.all([dataSource.destroy(), reader.destroy()]));

  for (let count = 0; count < STRETCH; count++) await write(dataSource.manager, table, count);
  const before = await timeScan(reader, table);
  const stretches: number[] = [];
  let [beside, readingMs] = [0, 0];
  const all = await timed(() =>
    block(dataSource, async (manager) => {
      for (let first = 0; first < WRITES; first += STRETCH) {
        const writeStretch = async (): Promise<void> => {
          for (let count = first; count < first + STRETCH; count++)
            await write(manager, table, count);
        };
        stretches.push(await timed(writeStretch));
      }
      // A reader takes ids above that of the last commit for open without asking, so there must be a later one.
      await reader.query('SELECT txid_current()');
      readingMs = await timed(async () => (beside = await timeScan(reader, table)));
    }),
  );
  if (contender.keepsTotals) await assertTotals(reader, trial.amounts);
  return [all - readingMs, stretches[0], stretches.at(-1)!, before, beside];
}

function write(manager: EntityManager, table: Table, count: number): Promise<unknown> {
  return table === 'note'
    ? manager.update(table, 1 + (count % NOTES), { memo: `Edit ${count}` })
    : manager.increment(table, { id: 1 + (count * LINES) / WRITES }, 'quantity', 1);
}

/** The median time in which another connection counts the table's rows. */
async function timeScan(reader: DataSource, table: Table): Promise<number> {
  const times: number[] = [];
  while (times.length < READS)
    times.push(await timed(() => reader.query(`SELECT count(memo) FROM ${table}`)));
  return quantile(times, 0.5);
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
