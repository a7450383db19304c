import type { SetAsideEntry } from '../dialects/journal';
import type { Cell } from '../dialects/store';
import type { ComputedError } from '../errors';
import type { Field } from '../graph/model';
import type { Agenda } from './agenda';
import type { Context } from './context';
import type { PassOptions } from './pass';
import type { Row } from './row';
import { runPass } from './settle';

const SAVEPOINT = 'SAVEPOINT typeorm_computed_pass';

export interface Fault {
  readonly field: Field;
  readonly error: ComputedError;
}

export interface ForgivingOptions extends Pick<
  PassOptions,
  'onChange' | 'hasSetAside' | 'distrustsTotals'
> {
  /** The pass starts over, so forget the changes reported so far. */
  readonly onRestart?: () => void;
}

/**
 * Works off changes that can't be rolled back, because another program has committed them. A value
 * that can't be computed or stored is set aside in the journal.
 */
export async function runForgivingPass(
  context: Context,
  agenda: Agenda,
  options: ForgivingOptions,
): Promise<Fault[]> {
  const { channel } = context;
  const attempt = async (work: Agenda, tryWrite?: PassOptions['tryWrite']): Promise<Fault[]> => {
    const faults: Fault[] = [];
    const setAside: SetAsideEntry[] = [];
    const onFault: PassOptions['onFault'] = (field, { key }, error) => {
      faults.push({ field, error });
      setAside.push({ topic: field.root.topic, key, error: `${error.name}: ${error.message}` });
    };
    await runPass(context, work, { ...options, onFault, tryWrite });
    if (setAside.length > 0) await channel.journal.setAside(setAside);
    return faults;
  };

  let faults: Fault[] = [];
  const refusal = await unlessRefused(context, async () => {
    faults = await attempt(agenda.clone());
  });
  if (!refusal) return faults;

  // Values are written in bulk after others were computed from them, so the culprit is unknown.
  options.onRestart?.();
  return attempt(agenda, (field, row, cell) => writeAlone(context, field, row, cell));
}

function writeAlone(
  context: Context,
  { table, column }: Field,
  row: Row,
  cell: Cell,
): Promise<Error | undefined> {
  const patch = { key: row.key, values: row.values.with(column.slot, cell), changed: [column] };
  return unlessRefused(context, () => context.channel.store.update(table, [patch]));
}

/** If the database refuses a value, undoes the work and returns the error. */
async function unlessRefused(
  { channel, dialect }: Context,
  work: () => Promise<void>,
): Promise<Error | undefined> {
  let refusal: Error | undefined;
  await channel.run(SAVEPOINT);
  try {
    await work();
  } catch (error) {
    if (!dialect.isRejectedValue(error)) throw error;
    refusal = error as Error;
    await channel.run(`ROLLBACK TO ${SAVEPOINT}`);
  }
  await channel.run(`RELEASE ${SAVEPOINT}`);
  return refusal;
}
