import { rebuild } from '../../api/rebuild';
import { ComputeError, CycleError } from '../../errors';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { type TenantFlags, tenantOptionsOf } from '../flags';
import { count, print, printJson, printNote } from '../output';
import { type Selection, withProgress } from '../with-progress';

export function runRebuild(selection: Selection, flags: TenantFlags): Promise<ExitCode> {
  return connected(flags, async (dataSource) => {
    try {
      const result = await withProgress(selection, (options) =>
        rebuild(dataSource, { ...options, ...tenantOptionsOf(flags) }),
      );
      if (!result) {
        printNote('Interrupted. What was repaired stays repaired; run it again for the rest.');
        return EXIT.interrupted;
      }
      const { checked, repaired } = result;
      if (flags.json) printJson(result);
      else print(`Checked ${count(checked, 'value')}: ${repaired.toLocaleString('en')} repaired.`);
      return EXIT.ok;
    } catch (error) {
      if (!(error instanceof ComputeError || error instanceof CycleError)) throw error;
      printNote(`error: ${error.message}`);
      printNote("The rest is repaired. 'typeorm-computed status' lists what was set aside.");
      return EXIT.wrongValues;
    }
  });
}
