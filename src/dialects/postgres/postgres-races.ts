import { errorCode } from '../error-code';
import { OvertakenByMigration } from '../journal';

const SERIALIZATION_FAILURE = '40001';
const DEADLOCK_DETECTED = '40P01';
const LOCK_NOT_AVAILABLE = '55P03';

const gaveWay = new WeakSet<object>();

/** Runs one of our statements that may have a NOWAIT. The application's own NOWAIT is no race: it asked to be told. */
export async function givingWay<T>(statement: Promise<T>): Promise<T> {
  try {
    return await statement;
  } catch (error) {
    if (errorCode(error) === LOCK_NOT_AVAILABLE && !isLockTimeout(error))
      gaveWay.add(error as object);
    throw error;
  }
}

export function isLostRace(error: unknown): boolean {
  if (error instanceof OvertakenByMigration) return true;
  const code = errorCode(error);
  return (
    code === SERIALIZATION_FAILURE || code === DEADLOCK_DETECTED || gaveWay.has(error as object)
  );
}

/** NOWAIT has the same code, and messages are translated, so the routine tells them apart. */
export function isLockTimeout(error: unknown): boolean {
  const { routine } = Object(error) as { routine?: string };
  return errorCode(error) === LOCK_NOT_AVAILABLE && routine === 'ProcessInterrupts';
}
