import { formatNumber, markdownTable } from '../support/report';
import { contenders } from './contenders';
import { type Comparison, type Target, rivalOf } from './scenarios/scenario';
import { type Figures, type Trial, nameOf } from './trial';

const MEGABYTE = 1e6;
const HEAD = ['Work', 'Figure', 'Beside', 'Its figure', 'Ratio', 'Target', 'Result'];

export interface Result {
  readonly comparison: Comparison;
  readonly figures: ReadonlyMap<string, Figures>;
}

/** The table of the main model, then that of the model with derived amounts. */
export function tablesOf(results: readonly Result[]): string[] {
  const isDerived = ({ comparison }: Result): boolean => comparison.trial.amounts === 'derived';
  const table = (rows: readonly Result[], ...caption: string[]): string[] =>
    rows.length > 0 ? [...caption, markdownTable(HEAD, rows.map(cellsOf))] : [];
  return [
    ...table(results.filter((result) => !isDerived(result))),
    ...table(
      results.filter(isDerived),
      'Where `amount` is a stored getter of quantity × price. The plain, trigger and subscriber versions make it a generated column.',
    ),
  ];
}

function cellsOf({ comparison, figures }: Result): string[] {
  const { work, trial, metric = 'ms', label, target } = comparison;
  const rival = rivalOf(comparison);
  const figureOf = (each?: Trial): number => (each && figures.get(nameOf(each))?.[metric]) ?? NaN;
  const [ours, theirs] = [trial, rival].map(figureOf);
  const ratio = ours / theirs;
  const { goal, slack } = target ? judge(target, ours, ratio) : { goal: '', slack: NaN };
  return [
    trial.amounts === 'decimal' ? `${work}, decimal` : work,
    ifKnown(ours, FORMATS[metric]),
    label ?? (rival ? contenders[rival.contender].title : ''),
    ifKnown(theirs, FORMATS[metric]),
    ifKnown(ratio, metric === 'ms' && ratio < 1 ? (each) => `${times(1 / each)} faster` : times),
    goal,
    ifKnown(slack, (each) => (each >= 0 ? 'met' : '**missed**')),
  ];
}

function judge(target: Target, figure: number, ratio: number): { goal: string; slack: number } {
  if ('atMost' in target) {
    return { goal: `at most ${times(target.atMost)}`, slack: target.atMost - ratio };
  }
  if ('fasterBy' in target) {
    return { goal: `${times(target.fasterBy)} faster`, slack: 1 / ratio - target.fasterBy };
  }
  const limit = target.underMegabytes * MEGABYTE;
  return { goal: `under ${megabytes(limit)}`, slack: limit - figure };
}

const FORMATS: Record<keyof Figures, (value: number) => string> = {
  ms: duration,
  roundTrips: formatNumber,
  peakBytes: megabytes,
  heldBytes: megabytes,
};

function ifKnown(value: number, format: (value: number) => string): string {
  return Number.isNaN(value) ? '' : format(value);
}

function times(ratio: number): string {
  return `${formatNumber(ratio)}×`;
}

function megabytes(bytes: number): string {
  return `${formatNumber(bytes / MEGABYTE)} MB`;
}

function duration(ms: number): string {
  if (ms >= 1) return `${formatNumber(ms)} ms`;
  return ms >= 1e-3 ? `${formatNumber(ms * 1e3)} µs` : `${formatNumber(ms * 1e6)} ns`;
}
