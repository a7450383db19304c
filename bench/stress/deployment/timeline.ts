import type { Attempt } from './server';

export interface Phase {
  readonly title: string;
  readonly durationMs: number;
  /** The transactions that started during it. */
  readonly attempts: readonly Attempt[];
}

/** The phases of a deployment. Each lasts until the next begins. */
export class Timeline {
  private readonly starts: { readonly title: string; readonly at: number }[] = [];

  begin(title: string): void {
    this.starts.push({ title, at: Date.now() });
  }

  /** Ends the last phase, and sorts the attempts into the phases. */
  end(attempts: readonly Attempt[]): Phase[] {
    const now = Date.now();
    return this.starts.map(({ title, at }, index) => {
      const until = this.starts[index + 1]?.at ?? now;
      const from = index === 0 ? 0 : at;
      return {
        title,
        durationMs: until - at,
        attempts: attempts.filter(({ startedAt }) => startedAt >= from && startedAt < until),
      };
    });
  }
}

/** The wait that this share of the attempts didn't exceed. A share of 1 gives the longest. */
export function waitAt(share: number, attempts: readonly Attempt[]): number | undefined {
  const waits = attempts.map(({ waitMs }) => waitMs).sort((a, b) => a - b);
  return waits[Math.ceil(share * waits.length) - 1];
}
