import { buildGraph } from '../../graph/build-graph';
import { buildMetadataOffline } from '../../typeorm/cli-data-source';
import { diagramOf } from '../diagram';
import { EXIT, type ExitCode } from '../exit';
import type { Flags } from '../flags';
import { loadDataSource } from '../load';
import { toMermaid } from '../mermaid';
import { print, printJson } from '../output';

/** Builds the graph from the entities alone, without connecting to the database. */
export async function runGraph(flags: Flags): Promise<ExitCode> {
  const dataSource = await loadDataSource(flags);
  await buildMetadataOffline(dataSource);
  const diagram = diagramOf(buildGraph(dataSource.entityMetadatas, dataSource.driver));
  if (flags.json) printJson(diagram);
  else print(...toMermaid(diagram));
  return EXIT.ok;
}
