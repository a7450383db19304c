import { describeField, describeRow, describeValue } from '../api/describe';
import type { Explanation } from '../api/explanation';
import { MOST_CHECKED } from '../api/staleness-check';
import { count, print } from './output';

const UNCHECKED = {
  limit: `not fully checked: explain stops at ${count(MOST_CHECKED, 'value')}, so run verify`,
  'row-level-security': 'may be stale, or row-level security hides some of its inputs',
};

export function printExplanation(node: Explanation, lead = '', indent = ''): void {
  const { inputs, omitted } = node;
  const mark = markOf(node);
  print(`${lead}${node.isRow ? rowOf(node) : valueOf(node)}${mark ? `  [${mark}]` : ''}`);
  inputs.forEach((input, index) => {
    if (omitted === 0 && index === inputs.length - 1)
      printExplanation(input, `${indent}└─ `, `${indent}   `);
    else printExplanation(input, `${indent}├─ `, `${indent}│  `);
  });
  if (omitted > 0) print(`${indent}└─ … ${omissionOf(node)}`);
}

function rowOf(node: Explanation): string {
  const via = node.via?.map(describeRow).join(' → ');
  return `${describeRow(node)}${via ? `  (via ${via})` : ''}`;
}

function valueOf(node: Explanation): string {
  const { value, formula, where } = node;
  const definition = where === undefined ? formula : `${formula} where ${where}`;
  return `${describeField(node)} = ${describeValue(value)}${definition ? `  (${definition})` : ''}`;
}

function markOf(node: Explanation): string | undefined {
  const { stale, setAside, error, unchecked, inputs } = node;
  if (!stale) return unchecked && UNCHECKED[unchecked];
  if (setAside !== undefined) return `set aside: ${describeValue(setAside)}`;
  if (error !== undefined) return `stale: ${describeValue(error)}`;
  if ('expected' in node) return `stale: its inputs give ${describeValue(node.expected)}`;
  return inputs.some((input) => input.stale)
    ? 'reads a stale value'
    : `reads a stale value that isn't shown here`;
}

function omissionOf({ omitted, omittedRows = 0 }: Explanation): string {
  const values = omitted - omittedRows;
  return [
    ...(values > 0 ? [count(values, 'more input')] : []),
    ...(omittedRows > 0 ? [count(omittedRows, 'more row')] : []),
  ].join(' and ');
}
