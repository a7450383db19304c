import { withCleanup } from '../../support/cleanup';
import { withConnection } from '../../support/connection';
import { delayedUrl } from '../../support/delaying-proxy';
import { formatNumber, quantile } from '../../support/report';
import type { Database } from './database';
import { postgres } from './postgres';

const LATENCY_MS = 1;
const PINGS = 500;

const startProxy = (): Promise<string> => delayedUrl(process.env.POSTGRES_URL!, LATENCY_MS);

/** The same server as if it were across a network. Only the measured connections are delayed. */
export const distantPostgres: Database = {
  ...postgres,

  describe: () =>
    withCleanup(async () => {
      const direct = await medianPingMs(process.env.POSTGRES_URL!);
      const delayed = await medianPingMs(await startProxy());
      return `\`SELECT 1\` takes ${formatNumber(delayed)} ms through the proxy, and ${formatNumber(direct)} ms without it`;
    }),

  route: async (options) => ({ ...options, url: await startProxy() }) as typeof options,
};

function medianPingMs(url: string): Promise<number> {
  return withConnection({ type: 'postgres', url }, async (bare) => {
    const times: number[] = [];
    while (times.length < PINGS) {
      const start = performance.now();
      await bare.query('SELECT 1');
      times.push(performance.now() - start);
    }
    return quantile(times, 0.5);
  });
}
