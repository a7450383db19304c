import { setTimeout as sleep } from 'node:timers/promises';

const LOST_CODES = ['57P01', 'ECONNRESET', 'EPIPE'];
const LOST_MESSAGES = /Connection terminated|not queryable|already released|released or lost/;
const CONFLICT_CODES = ['40001', '40P01', '55P03'];

interface Failure {
  readonly code?: string;
  readonly message?: string;
  readonly cause?: unknown;
}

export function isLostConnection(error: unknown): boolean {
  return causesOf(error).some(
    ({ code = '', message = '' }) => LOST_CODES.includes(code) || LOST_MESSAGES.test(message),
  );
}

/** A failed serialisation, a deadlock, or a lock that couldn't be had. */
export function isConflict(error: unknown): boolean {
  return causesOf(error).some(({ code = '' }) => CONFLICT_CODES.includes(code));
}

export async function despiteKills<T>(attempt: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!isLostConnection(error)) throw error;
      await sleep(10);
    }
  }
}

function causesOf(error: unknown): Failure[] {
  return error ? [error as Failure, ...causesOf((error as Failure).cause)] : [];
}
