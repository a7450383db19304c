import { AlteredWrite } from '../dialects/store';
import type { Context } from './context';

/**
 * Runs `work` in a savepoint. If the database rejects a value, rolls back and returns the error.
 */
export async function unlessRejected(
  { channel, dialect }: Context,
  work: () => Promise<void>,
): Promise<Error | undefined> {
  const savepoint = await channel.savepoint();
  const stopExpecting = channel.log.expectErrors((error) => dialect.isRejectedValue(error));
  try {
    await work();
  } catch (error) {
    if (!(error instanceof AlteredWrite) && !dialect.isRejectedValue(error)) throw error;
    await savepoint.rollBack();
    return error as Error;
  } finally {
    stopExpecting();
  }
  await savepoint.release();
  return undefined;
}
