import { existsSync, readFileSync } from 'node:fs';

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
