import { formatNumber, markdownTable } from '../support/report';
import type { Mode } from './modes';
import type { Outcome } from './run';
import type { WriterReport } from './writer';

const TITLES: Record<Mode, string> = {
  plain: 'plain TypeORM, no totals',
  immediate: 'immediate',
  eventual: 'eventual',
};

export function tableOf(outcomes: readonly Outcome[]): string {
  const plain = outcomes.find(({ mode }) => mode === 'plain');
  const columns: Record<string, (outcome: Outcome) => string | number> = {
    Mode: ({ mode }) => TITLES[mode],
    Writes: acknowledged,
    'Writes a second': throughput,
    'Of plain': (outcome) =>
      plain ? `${Math.round((100 * throughput(outcome)) / throughput(plain))}%` : '',
    'Caught up after': ({ mode, catchUpMs }) =>
      mode === 'eventual' ? `${formatNumber(catchUpMs)} ms` : '',
    'Connections killed': ({ killed }) => killed.connections,
    'Watchers killed': ({ killed }) => killed.watchers,
    'In doubt: committed, undone': (outcome) =>
      `${sum(outcome, ({ inDoubt }) => inDoubt.committed)}, ${sum(outcome, ({ inDoubt }) => inDoubt.undone)}`,
    'Blocks out of retries': (outcome) => sum(outcome, (report) => report.abandonedBlocks),
    Violations: ({ violations }) => violations.length,
  };
  const rows = outcomes.map((outcome) =>
    Object.values(columns)
      .map((column) => column(outcome))
      .map((cell) => (typeof cell === 'number' ? formatNumber(cell) : cell)),
  );
  return markdownTable(Object.keys(columns), rows);
}

function sum({ reports }: Outcome, count: (report: WriterReport) => number): number {
  return reports.reduce((total, report) => total + count(report), 0);
}

function acknowledged(outcome: Outcome): number {
  return sum(outcome, (report) => report.acknowledged);
}

function throughput(outcome: Outcome): number {
  return (1000 * acknowledged(outcome)) / outcome.writingMs;
}
