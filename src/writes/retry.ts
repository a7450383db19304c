import { setTimeout as sleep } from 'node:timers/promises';
import { asAttempt } from '../engine/attempts';
import type { Context } from '../engine/context';

const ATTEMPTS = 30;
/** After this many, a busy row is more likely held by a long transaction than by a deadlock. */
const YIELDING_ATTEMPTS = 6;

/**
 * Runs a whole transaction again when it loses a race, and after no other error.
 *
 * @param rewind Prepares the next attempt. Returns false if a part of the last one was not undone.
 */
export function retryingLostRaces<T>(
  context: Context,
  run: () => Promise<T>,
  rewind = () => true,
): Promise<T> {
  return context.dialect.capabilities.losesRaces ? retry(context, run, rewind) : run();
}

async function retry<T>(
  context: Context,
  run: () => Promise<T>,
  rewind: () => boolean,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await runAttempt(context, attempt, ATTEMPTS, run);
    } catch (error) {
      if (attempt === ATTEMPTS || !context.dialect.isLostRace(error) || !rewind()) throw error;
    }
    await backOff(attempt);
  }
}

/** Runs a transaction that has `attempts` in all. The early ones give way at a busy row inside a tree. */
export async function runAttempt<T>(
  { channel, dialect }: Context,
  attempt: number,
  attempts: number,
  run: () => Promise<T>,
): Promise<T> {
  // Half of the attempts are kept for real deadlocks.
  channel.yieldsInTrees = attempt <= YIELDING_ATTEMPTS && attempt < attempts / 2;
  // A few lost races are routine. Once a transaction has lost that many, they are worth logging.
  const stopExpecting = channel.log.expectErrors(
    (error) => channel.yieldsInTrees && dialect.isLostRace(error),
  );
  try {
    return await asAttempt(channel, attempt, run);
  } finally {
    channel.yieldsInTrees = false;
    stopExpecting();
  }
}

/** A random pause, so that the losers of one race don't meet again. */
export function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(2 ** attempt, 100));
}
