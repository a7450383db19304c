import type { NeededIndex, Probe } from '../../graph/indexes';
import { quote } from '../sql/syntax';
import type { PostgresSyntax } from './postgres-syntax';

/** Rows with long texts are left out of a probe's index. A second one lists them, and is usually empty. */
export function indexesFor(probe: Probe, syntax: PostgresSyntax): NeededIndex[] {
  const { table, origin } = probe.rows;
  const { columns } = probe;
  const fits = syntax.fitsIndex(probe, ({ name }) => quote(name));
  if (!fits) return [{ table, columns }];
  const { to } = origin.hop;
  return [
    { table, columns, where: fits },
    { table, columns: to.role ? table.key.columns : to.columns, where: `NOT (${fits})` },
  ];
}
