import { formatNumber, markdownTable } from '../../support/report';
import type { Flags } from '../flags';
import type { DeploymentOutcome } from './run';
import { accountsFor } from './seed';
import type { Attempt } from './server';
import { type Phase, waitAt } from './timeline';

const COLUMNS: Record<string, (phase: Phase) => string> = {
  Phase: ({ title }) => title,
  Took: ({ durationMs }) => seconds(durationMs),
  Writes: ({ attempts }) => writesIn(attempts.filter(({ refusal }) => !refusal)),
  Refused: ({ attempts }) => writesIn(attempts.filter(({ refusal }) => refusal)),
  '99th-percentile wait': ({ attempts }) => milliseconds(waitAt(0.99, attempts)),
  'Longest wait': ({ attempts }) => milliseconds(waitAt(1, attempts)),
};

export function reportOf(
  { phases, backfill: { durationMs, killedAt }, violations }: DeploymentOutcome,
  { lines, servers, rate }: Flags,
): string {
  const all: Phase = {
    title: 'All',
    durationMs: phases.reduce((sum, phase) => sum + phase.durationMs, 0),
    attempts: phases.flatMap(({ attempts }) => attempts),
  };
  const rows = [...phases, all].map((phase) => Object.values(COLUMNS).map((cell) => cell(phase)));
  const backfill =
    durationMs === undefined || killedAt === undefined
      ? `The backfill didn't finish.`
      : `The backfill took ${seconds(durationMs)}, and a worker was killed at ${Math.round(100 * killedAt)}%.`;
  return [
    `A deployment over ${formatNumber(lines)} lines on ${formatNumber(accountsFor(lines))} accounts, ` +
      `while ${servers} servers make up to ${rate} transactions a second between them.`,
    markdownTable(Object.keys(COLUMNS), rows),
    `${backfill} Violations: ${violations.length}.`,
  ].join('\n\n');
}

function writesIn(attempts: readonly Attempt[]): string {
  return formatNumber(attempts.reduce((sum, { writes }) => sum + writes, 0));
}

function seconds(ms: number): string {
  return `${formatNumber(ms / 1000)} s`;
}

function milliseconds(ms: number | undefined): string {
  return ms === undefined ? '' : `${formatNumber(ms)} ms`;
}
