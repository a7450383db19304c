import { describeField, describeValue } from '../../api/describe';
import { type Status, status } from '../../api/status';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { type Flags, type TenantFlags, tenantOptionsOf } from '../flags';
import { count, print, printJson } from '../output';

export async function runStatus(flags: TenantFlags): Promise<ExitCode> {
  const result = await connected(flags, (dataSource) => status(dataSource, tenantOptionsOf(flags)));
  return printStatus(result, flags);
}

export function printStatus(result: Status, flags: Flags): ExitCode {
  const { pending, lagMs, setAside, blindSpots = [] } = result;
  if (flags.json) printJson(result);
  else {
    const lag = pending > 0 ? `, the oldest for ${(lagMs / 1000).toFixed(1)} s` : '';
    print(`Pending: ${count(pending, 'journal entry', 'journal entries')}${lag}`);
    print(`Set aside: ${count(setAside.length, 'value')}`);
    for (const each of setAside) print(`  ${describeField(each)}: ${describeValue(each.error)}`);
    for (const sentence of blindSpots) print(`Blind spot: ${sentence}`);
  }
  return setAside.length === 0 ? EXIT.ok : EXIT.wrongValues;
}
