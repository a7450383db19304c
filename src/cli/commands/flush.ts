import { flush } from '../../api/flush';
import { connected } from '../connect';
import type { ExitCode } from '../exit';
import { type TenantFlags, tenantOptionsOf } from '../flags';
import { printStatus } from './status';

export async function runFlush(flags: TenantFlags): Promise<ExitCode> {
  const result = await connected(flags, (dataSource) => flush(dataSource, tenantOptionsOf(flags)));
  return printStatus(result, flags);
}
