import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';

/** Does `action` again and again, with pauses, until `work` has settled. */
export async function during(
  work: Promise<unknown>,
  pauseMs: number,
  action: () => Promise<unknown>,
): Promise<void> {
  const ended = Promise.allSettled([work]).then(() => true);
  while (!(await Promise.race([ended, sleep(pauseMs, false, { ref: false })]))) await action();
}

/** Terminates one of the run's own backends, a busy one if there is any. */
export async function killConnection(bare: DataSource, applicationName: string): Promise<boolean> {
  const [victim] = await bare.query<{ killed: boolean }[]>(
    `WITH victim AS MATERIALIZED (
      SELECT pid FROM pg_stat_activity WHERE application_name = $1
      ORDER BY state = 'idle', random() LIMIT 1)
    SELECT pg_terminate_backend(pid) AS killed FROM victim`,
    [applicationName],
  );
  return victim?.killed ?? false;
}
