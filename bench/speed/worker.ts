import { DataSource } from 'typeorm';
import { serve } from '../support/child';
import { loadContender } from './contenders';
import { withPragmas } from './databases/sqlite';
import { heapHeldBy, peakResidentBytes } from './meters';
import { assertTotals } from './model/check';
import { countRoundTrips } from './round-trips';
import type { Figures, Job } from './trial';
import { workloads } from './workloads';
import type { Context, Workload } from './workloads/workload';

/** Long enough for the slowest single write to get as many warm-up runs as its rivals do. */
const LONGEST_WARM_UP_MS = 15_000;

const roundTripsSoFar = countRoundTrips();
let context: Context;
let workload: Workload;
let runs = 0;

function run(): unknown {
  runs++;
  return workload.run();
}

const api = {
  async start({ options, ...trial }: Job): Promise<void> {
    const contender = await loadContender(trial.contender);
    const connections = options && {
      dataSource: await contender.dataSource!(
        withPragmas(options.contender),
        trial.amounts,
      ).initialize(),
      bare: await new DataSource(withPragmas(options.bare)).initialize(),
    };
    context = { ...trial, contender, ...connections } as Context;
    workload = await workloads[trial.workload](context);
  },

  async warmUp(count: number): Promise<void> {
    const end = performance.now() + LONGEST_WARM_UP_MS;
    while (runs < count && performance.now() < end) await api.round(0);
  },

  /** Repeats the work until `minimumMs` have passed, and does it at least once. */
  async round(minimumMs: number): Promise<Pick<Figures, 'ms' | 'roundTrips'>> {
    const end = performance.now() + minimumMs;
    let [ms, roundTrips, operations] = [0, 0, 0];
    do {
      if (workload.beforeEach) await workload.beforeEach();
      const [sent, start] = [roundTripsSoFar(), performance.now()];
      await run();
      ms += performance.now() - start;
      roundTrips += roundTripsSoFar() - sent;
      operations += workload.operations ?? 1;
    } while (performance.now() < end);
    return { ms: ms / operations, roundTrips: roundTrips / operations };
  },

  peakBytes: peakResidentBytes,

  heldBytes: () => heapHeldBy(run),

  async check(): Promise<void> {
    const { contender, bare, amounts } = context;
    await workload.check(runs);
    if (bare && contender.keepsTotals) await assertTotals(bare, amounts);
  },
};

export type WorkerApi = typeof api;

serve(api);
