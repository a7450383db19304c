import { existsSync, readFileSync } from 'node:fs';
import { Client } from 'pg';

/** Returns a function that tells how many queries pg's clients have sent. Each is a round trip. */
export function countRoundTrips(): () => number {
  const { query } = Client.prototype;
  let count = 0;
  Client.prototype.query = function (this: Client, ...args: unknown[]) {
    count++;
    return Reflect.apply(query, this, args);
  } as typeof query;
  return () => count;
}

export function peakResidentBytes(): number {
  // On Linux, `maxRSS` starts at the size of the parent, which seeded the data.
  const status = '/proc/self/status';
  if (!existsSync(status)) return process.resourceUsage().maxRSS * 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'))![1]) * 1024;
}

const held = new Set<unknown>();

export async function heapHeldBy(create: () => unknown): Promise<number> {
  held.add(await create());
  const withResult = await settledHeap();
  held.clear();
  return withResult - (await settledHeap());
}

async function settledHeap(): Promise<number> {
  // What one collection finalises, only the next one frees.
  for (let pass = 0; pass < 3; pass++) {
    await new Promise(setImmediate);
    gc!();
  }
  return process.memoryUsage().heapUsed;
}
