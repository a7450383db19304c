import type { Entry } from '../dialects/journal';
import type { Key } from '../dialects/store';
import { entryOf } from '../graph/collections';
import { isBranch } from '../graph/model';
import type { PassOptions } from './pass';

/**
 * Above READ COMMITTED, a transaction can't see a child or a link that another has just committed.
 * What it computed from them goes back into the journal, to be checked after the commit. Differences
 * needn't: adding one to a total that has changed meanwhile fails to serialise.
 */
export class Recheck {
  readonly topics = new Map<string, Set<Key>>();

  entries(entries: readonly Entry[]): void {
    for (const [topic, key, delta] of entries) if (delta === null) this.add(topic, key);
  }

  changes(next: PassOptions['onChange']): PassOptions['onChange'] {
    return (field, row, from, to) => {
      for (const reader of field.column.readers) {
        if (reader.field.kind === 'rollup' && reader.field.incremental) continue;
        this.add(reader.topic, isBranch(reader) ? row.link(reader.origin.hop.to) : row.key);
      }
      next?.(field, row, from, to);
    };
  }

  private add(topic: string, key: Key | null): void {
    if (key !== null) entryOf(this.topics, topic, Set<Key>).add(key);
  }
}
