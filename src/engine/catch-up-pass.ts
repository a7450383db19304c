import type { DbValue } from '../dialects/store';
import type { Field } from '../graph/model';
import type { Agenda } from './agenda';
import type { Context } from './context';
import { type Fault, Faults } from './faults';
import type { PassOptions } from './pass';
import { unlessRejected } from './rejected-values';
import type { Row } from './row';
import { MAX_PASSES, endlessPassesError, runPass } from './settle';
import { takeEntries } from './take-entries';

export interface CatchUpOptions extends Pick<
  PassOptions,
  'onChange' | 'ignores' | 'hasSetAside' | 'distrustsTotals' | 'postpones'
> {
  /** Called when the pass starts over. The caller must forget the changes reported so far. */
  readonly onRestart?: () => void;
}

/**
 * Works off changes that can't be rolled back, because another program has committed them. A value
 * that can't be computed or stored is set aside in the journal.
 */
export async function runCatchUpPass(
  context: Context,
  agenda: Agenda,
  options: CatchUpOptions,
): Promise<Fault[]> {
  let faults: Fault[] = [];
  const rejection = await unlessRejected(context, async () => {
    faults = await runRounds(context, agenda.clone(), options);
  });
  if (!rejection) return faults;

  // The database rejected a value, but we don't know which: values are written in bulk, after
  // others were computed from them. Start over, and write each value as soon as it is computed.
  options.onRestart?.();
  const tryWrite: PassOptions['tryWrite'] = (field, row, value) =>
    writeAlone(context, field, row, value);
  return runRounds(context, agenda, { ...options, tryWrite });
}

/**
 * Runs a pass, and then further passes for whatever the application's triggers write in response.
 */
async function runRounds(context: Context, first: Agenda, options: PassOptions): Promise<Fault[]> {
  const { channel, graph } = context;
  const faults = new Faults();
  let { hasSetAside } = options;
  for (let round = 0, agenda = first; !agenda.isEmpty; round++) {
    const failAllWith = round === MAX_PASSES ? endlessPassesError(graph, agenda) : undefined;
    await runPass(context, agenda, { ...options, hasSetAside, failAllWith, onFault: faults.add });
    await faults.setAside(channel.journal);
    if (!(await channel.fireDeferredTriggers()) && !channel.journal.echoes) break;
    ({ agenda, hasSetAside } = await takeEntries(context, 'own'));
  }
  return faults.all;
}

function writeAlone(
  context: Context,
  { table, column }: Field,
  row: Row,
  value: DbValue,
): Promise<Error | undefined> {
  const patch = { key: row.key, values: row.values.with(column.slot, value), changed: [column] };
  return unlessRejected(context, () => context.channel.store.update(table, [patch]));
}
