import { describeField, describeValue, tenantPrefix } from '../../api/describe';
import { type BackfillProgress, type Status, status } from '../../api/status';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { type Flags, type TenantFlags, tenantOptionsOf } from '../flags';
import { count, print, printJson } from '../output';

export async function runStatus(flags: TenantFlags): Promise<ExitCode> {
  const result = await connected(flags, (dataSource) => status(dataSource, tenantOptionsOf(flags)));
  return printStatus(result, flags);
}

export function printStatus(result: Status, flags: Flags): ExitCode {
  const { pending, lagMs, setAside, backfills = [], blindSpots = [] } = result;
  if (flags.json) printJson(result);
  else {
    const lag = pending > 0 ? `, the oldest for ${(lagMs / 1000).toFixed(1)} s` : '';
    print(`Pending: ${count(pending, 'journal entry', 'journal entries')}${lag}`);
    print(`Set aside: ${count(setAside.length, 'value')}`);
    for (const each of setAside) print(`  ${describeField(each)}: ${describeValue(each.error)}`);
    for (const each of backfills) print(`Backfill: ${describeBackfill(each)}`);
    for (const sentence of blindSpots) print(`Blind spot: ${sentence}`);
    for (const step of nextSteps(result)) print(`Next: ${step}`);
  }
  if (result.outdated) return EXIT.failed;
  return setAside.length === 0 ? EXIT.ok : EXIT.wrongValues;
}

function describeBackfill({ schema, entity, field, done, total }: BackfillProgress): string {
  const name = `${tenantPrefix(schema)}${entity}.${field}`;
  const percent = total === 0 ? 100 : Math.floor((100 * done) / total);
  return `${name}, ${done.toLocaleString('en')} of ${count(total, 'row')} (${percent}%)`;
}

/** Each blind spot names its own remedy. */
function nextSteps({ pending, setAside, outdated }: Status): string[] {
  if (outdated) {
    return [
      `A migration has replaced these entities' definitions. Run this command with the code that goes with the database.`,
    ];
  }
  return [
    pending > 0 &&
      `Run 'typeorm-computed flush' to do the pending work now, or keep 'typeorm-computed watch' running.`,
    setAside.length > 0 &&
      `Mend the inputs or the getters of the values that are set aside, and run 'typeorm-computed flush'.`,
  ].filter((step) => step !== false);
}
