import type { Capabilities } from '../dialects/dialect';
import type { Page } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { isTerms } from '../dialects/terms';
import { entryOf } from '../graph/collections';
import { type Branch, type Graph, type Link, branchesIn, isBranch } from '../graph/model';
import { newRowTopic } from '../graph/trigger-specs';
import type { PassOptions } from './pass';

const unenforcedByGraph = new WeakMap<Graph, Branch[]>();

/**
 * Collects the values that a transaction may have computed without seeing another's rows. They go
 * back into the journal, to be checked after the commit. There are two cases.
 *
 * Above READ COMMITTED, a transaction can't see a child or a link that another has just committed.
 * Deltas need no check, because adding one to a total that has changed meanwhile fails to
 * serialise.
 *
 * Without a foreign key, one transaction may insert a month while another inserts a sale in it. No
 * lock makes either wait, and neither sees the other. The check after the later commit sees both.
 */
export class Recheck {
  readonly topics = new Map<string, Set<Key>>();
  private readonly unenforced: readonly Branch[];

  constructor(graph: Graph, { missesConcurrentRows }: Capabilities) {
    if (!unenforcedByGraph.has(graph)) {
      unenforcedByGraph.set(
        graph,
        branchesIn(graph.tables).filter(({ origin }) => origin.hop.unenforced),
      );
    }
    this.unenforced = missesConcurrentRows ? unenforcedByGraph.get(graph)! : [];
  }

  notePage({ entries, isolated }: Page): void {
    const arrivals = this.unenforced.map(({ topic, origin: { hop } }) =>
      hop.forward || hop.from.table.fields.length === 0 ? topic : newRowTopic(hop.from.table),
    );
    for (const [topic, key, delta] of isolated || arrivals.length > 0 ? entries : []) {
      const isDelta = delta !== null && !isTerms(delta);
      if ((isolated && !isDelta) || arrivals.includes(topic)) this.add(topic, key);
    }
  }

  /** Adds callbacks to a pass's options, through which the pass tells us what to check. */
  observe(options: PassOptions, isolated: boolean): PassOptions {
    const onMissing = (link: Link, key: Key): void => {
      for (const {
        topic,
        origin: { hop },
      } of this.unenforced) {
        if (link === (hop.forward ? hop.to : hop.from)) this.add(topic, key);
      }
    };
    const observed = this.unenforced.length > 0 ? { ...options, onMissing } : options;
    if (!isolated) return observed;
    return {
      ...observed,
      ignores: undefined,
      onMove: ({ topic }, owner) => this.add(topic, owner),
      onChange: (field, row, from, to) => {
        for (const reader of field.column.readers) {
          if (reader.field.kind === 'rollup' && reader.field.incremental) continue;
          this.add(reader.topic, isBranch(reader) ? row.link(reader.origin.hop.to) : row.key);
        }
        // The entry of a far row finds its owners by their links, and another transaction may have removed one.
        if (field.kind === 'rollup' && field.path.length > 1) this.add(field.root.topic, row.key);
        options.onChange?.(field, row, from, to);
      },
    };
  }

  private add(topic: string, key: Key | null): void {
    if (key !== null) entryOf(this.topics, topic, Set<Key>).add(key);
  }
}
