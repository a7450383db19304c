import { AlteredWrite } from '../dialects/store';
import type { Context } from './context';

const SAVEPOINT = 'SAVEPOINT typeorm_computed_pass';

/** If the database refuses a value, undoes the work and returns the error. */
export async function unlessRefused(
  { channel, dialect }: Context,
  work: () => Promise<void>,
): Promise<Error | undefined> {
  let refusal: Error | undefined;
  await channel.run(SAVEPOINT);
  try {
    await work();
  } catch (error) {
    if (!(error instanceof AlteredWrite) && !dialect.isRejectedValue(error)) throw error;
    refusal = error as Error;
    await channel.run(`ROLLBACK TO ${SAVEPOINT}`);
  }
  await channel.run(`RELEASE ${SAVEPOINT}`);
  return refusal;
}
