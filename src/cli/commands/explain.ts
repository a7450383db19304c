import { type ExplainOptions, explain } from '../../api/explain';
import { entityOf } from '../../api/selection';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import { printExplanation } from '../explanation-tree';
import type { Flags } from '../flags';
import { printJson } from '../output';
import { parseId } from '../parse-id';

export type ExplainFlags = Flags & ExplainOptions;

export async function runExplain(
  entity: string,
  id: string,
  field: string,
  flags: ExplainFlags,
): Promise<ExitCode> {
  const explanation = await connected(flags, (dataSource) =>
    explain(dataSource, entity, parseId(entityOf(dataSource, entity), id), field, flags),
  );
  if (flags.json) printJson(explanation);
  else printExplanation(explanation);
  return EXIT.ok;
}
