const DAY = 86_400_000;
const FIRST_DAY = Date.now();
let skippedDays = 0;

/** How many days have been skipped, as a getter would work it out. */
export const today = () => Math.floor((Date.now() - FIRST_DAY) / DAY);

export const tomorrow = () => FIRST_DAY + (today() + 1) * DAY;

export function skipDay(): void {
  skippedDays++;
}

/** Runs `work` from the first day on, with a clock that goes on ticking between the skips. */
export async function withClock(work: () => Promise<void>): Promise<void> {
  const { now } = Date;
  skippedDays = 0;
  Date.now = () => now() + skippedDays * DAY;
  await work().finally(() => (Date.now = now));
}
