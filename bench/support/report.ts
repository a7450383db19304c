import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';

export function markdownTable(head: readonly string[], rows: readonly string[][]): string {
  const widths = head.map((_, i) => Math.max(...[head, ...rows].map((row) => row[i].length)));
  return [head, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`)
    .join('\n');
}

/** Three significant digits, but every digit before the point. */
export function formatNumber(value: number): string {
  const digits = value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 };
  return value.toLocaleString('en-US', digits);
}

export function describeMachine(packages: readonly string[]): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  const hardware = `${cpus()[0].model}, ${availableParallelism()} cores, ${memory}`;
  const versions = packages.map((name) => `${name} ${versionOf(name)}`).join(', ');
  return `${hardware}, ${type()} ${arch()}. Node ${process.versions.node}, ${versions}.`;
}

/** Read from the disk, as not every package exports its manifest. */
function versionOf(name: string): string {
  const manifest = readFileSync(join('node_modules', name, 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

export function quantile(values: readonly number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.floor(values.length * share)];
}
