import { describeMismatch } from '../../api/describe';
import { verify } from '../../api/verify';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { type TenantFlags, tenantOptionsOf } from '../flags';
import { count, print, printJson, printNote } from '../output';
import { type Selection, withProgress } from '../with-progress';

export async function runVerify(selection: Selection, flags: TenantFlags): Promise<ExitCode> {
  const result = await connected(flags, (dataSource) =>
    withProgress(selection, (options) =>
      verify(dataSource, { ...options, ...tenantOptionsOf(flags) }),
    ),
  );
  if (!result) {
    printNote('Interrupted.');
    return EXIT.interrupted;
  }

  const { checked, mismatches } = result;
  if (flags.json) printJson(result);
  else {
    for (const mismatch of mismatches) print(describeMismatch(mismatch));
    const advice = mismatches.every(({ error }) => error !== undefined)
      ? 'Mend the causes above.'
      : `Run 'typeorm-computed rebuild'.`;
    const verdict =
      mismatches.length === 0
        ? 'all right.'
        : `${count(mismatches.length, 'is', 'are')} wrong. ${advice}`;
    print(`Checked ${count(checked, 'value')}: ${verdict}`);
  }
  return mismatches.length === 0 ? EXIT.ok : EXIT.wrongValues;
}
