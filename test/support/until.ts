import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until the condition holds, and fails after 30 seconds. */
export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 30_000; !(await condition()); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
  }
}
