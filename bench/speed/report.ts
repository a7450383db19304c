import { formatNumber, markdownTable } from '../support/report';
import { contenders } from './contenders';
import { type Place, isPostgres } from './places';
import { type Comparison, type Target, rivalOf } from './scenarios/scenario';
import { type Figures, type Trial, nameOf } from './trial';

const MEGABYTE = 1e6;
const HEAD = [
  'Work',
  'Figure',
  'Trips',
  'Beside',
  'Its figure',
  'Its trips',
  'Ratio',
  'Target',
  'Result',
] as const;
const TRIP_COLUMNS: readonly Column[] = ['Trips', 'Its trips'];

type Column = (typeof HEAD)[number];

export interface Result {
  readonly comparison: Comparison;
  readonly figures: ReadonlyMap<string, Figures>;
}

/** The table of the main model, then that of the models without a getter on each line. */
export function tablesOf(results: readonly Result[], place: Place): string[] {
  const isMain = ({ comparison }: Result): boolean => comparison.trial.amounts === 'derived';
  const table = (rows: readonly Result[], ...caption: string[]): string[] =>
    rows.length > 0 ? [...caption, tableOf(rows, place)] : [];
  return [
    ...table(results.filter(isMain)),
    ...table(
      results.filter((result) => !isMain(result)),
      'Where `amount` is an ordinary column, which holds integers unless it is marked decimal:',
    ),
  ];
}

function tableOf(results: readonly Result[], place: Place): string {
  const head = HEAD.filter((column) => isPostgres(place) || !TRIP_COLUMNS.includes(column));
  const rows = results.map(cellsOf).map((cells) => head.map((column) => cells[column]));
  return markdownTable(head, rows);
}

function cellsOf({ comparison, figures }: Result): Record<Column, string> {
  const { work, trial, metric = 'ms', label, target } = comparison;
  const rival = rivalOf(comparison);
  const figureOf = (each: Trial | undefined, name: keyof Figures): number =>
    (each && figures.get(nameOf(each))?.[name]) ?? NaN;
  const tripsOf = (each?: Trial): string =>
    metric === 'ms' ? ifKnown(figureOf(each, 'roundTrips'), formatNumber) : '';
  const [ours, theirs] = [figureOf(trial, metric), figureOf(rival, metric)];
  const ratio = ours / theirs;
  const { goal, slack } = target ? judge(target, ours, ratio) : { goal: '', slack: NaN };
  return {
    Work: trial.amounts === 'decimal' ? `${work}, decimal` : work,
    Figure: ifKnown(ours, FORMATS[metric]),
    Trips: tripsOf(trial),
    Beside: label ?? (rival ? contenders[rival.contender].title : ''),
    'Its figure': ifKnown(theirs, FORMATS[metric]),
    'Its trips': tripsOf(rival),
    Ratio: ifKnown(
      ratio,
      metric === 'ms' && ratio < 1 ? (each) => `${times(1 / each)} faster` : times,
    ),
    Target: goal,
    Result: ifKnown(slack, (each) => (each >= 0 ? 'met' : '**missed**')),
  };
}

function judge(target: Target, figure: number, ratio: number): { goal: string; slack: number } {
  if ('atMost' in target) {
    return { goal: `at most ${times(target.atMost)}`, slack: target.atMost - ratio };
  }
  if ('fasterBy' in target) {
    return { goal: `${times(target.fasterBy)} faster`, slack: 1 / ratio - target.fasterBy };
  }
  if ('trips' in target) return { goal: `at most ${target.trips}`, slack: target.trips - figure };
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
