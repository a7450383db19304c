import { describeField, describeValue } from '../../api/describe';
import { type ExplainOptions, type Explanation, explain } from '../../api/explain';
import { entityOf } from '../../api/selection';
import { connected } from '../connect';
import { EXIT, type ExitCode } from '../exit';
import type { Flags } from '../flags';
import { count, print, printJson } from '../output';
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
  else printTree(explanation);
  return EXIT.ok;
}

function printTree(node: Explanation, lead = '', indent = ''): void {
  const { value, formula, inputs, omitted } = node;
  print(
    `${lead}${describeField(node)} = ${describeValue(value)}${formula ? `  (${formula})` : ''}`,
  );
  inputs.forEach((input, index) => {
    if (omitted === 0 && index === inputs.length - 1)
      printTree(input, `${indent}└─ `, `${indent}   `);
    else printTree(input, `${indent}├─ `, `${indent}│  `);
  });
  if (omitted > 0) print(`${indent}└─ … ${count(omitted, 'more input')}`);
}
