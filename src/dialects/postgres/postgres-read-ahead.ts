import type { FirstLock } from '../../graph/first-locks';
import type { Table } from '../../graph/model';
import { errorCode } from '../error-code';
import { OvertakenByMigration, TriggersChanged } from '../journal';
import type { Values } from '../store';
import type { PostgresClient } from './postgres-client';
import { type JournalContext, isJournalGone } from './postgres-journal';
import { givingWay } from './postgres-races';
import { MOST_ENTRIES_AHEAD, type ReadAheadSql } from './postgres-read-ahead-sql';
import type { Site } from './postgres-site';
import type { StoreContext } from './postgres-store';
import type { Taken, TakenAhead } from './postgres-take';
import { Request } from './protocol/request';
import type { WriteTarget } from './statements/write-target';

export interface ReadAheadContext extends JournalContext, StoreContext {
  readonly readAhead: ReadAheadSql;
}

/** Missing rights, columns or tables, and a prepared statement that has gone. */
const SCHEMA_HAS_CHANGED = /^(42|26)/;

/**
 * Takes a write's entries in the round trip of the write itself, and locks the first rows that they lead to.
 * If any other statement comes before the engine asks for them, one that puts the entries back goes first.
 */
export class PostgresReadAhead {
  private kept: (TakenAhead & { readonly putBack: Request }) | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: ReadAheadContext,
    private readonly channel: { readonly site: Site; readonly yieldsInTrees: boolean },
  ) {}

  /** @param send Sends the write with these requests behind it. */
  async after<T>(
    target: WriteTarget | undefined,
    send: (followers: readonly Request[]) => Promise<T>,
  ): Promise<T> {
    const { client, context, channel } = this;
    const { readAhead, clearBelow } = context;
    const { schema } = channel.site;
    const locks = target ? this.locksAfter(target) : [];
    const lowest = clearBelow.get(schema) ?? '1';
    const take = await client.prepare(readAhead.take(channel.site), schema, lowest, null, null);
    const reads: Request[] = [];
    for (const lock of locks)
      reads.push(await client.prepare(readAhead.lock(lock, !channel.yieldsInTrees)));

    const startedAt = performance.now();
    let putBack: Request | undefined;
    // Even if one of the application's parsers throws, the entries have left the journal.
    const result = await send([take, ...reads]).finally(() => {
      if ([take, ...reads].every(({ isComplete }) => isComplete))
        client.outbox?.hold((putBack = this.puttingBack(takenBy(take))));
    });
    const ms = performance.now() - startedAt;
    await this.throwFirstError(take, reads);
    if (!putBack) return result;

    const parsers = await client.parsers();
    const rows = locks.map(({ table }, index): [Table, Values[]] => [
      table,
      context.parsers.parseRows(table, reads[index].results[0], parsers),
    ]);
    const hasRows = rows.some(([, found]) => found.length > 0);
    this.kept = { taken: takenBy(take), locked: hasRows ? { rows, ms } : undefined, putBack };
    return result;
  }

  /** What was read ahead, if it is all that a statement which took `limit` entries would give now. */
  claim(limit: number): TakenAhead | undefined {
    const { kept } = this;
    this.kept = undefined;
    const count = kept?.taken.page?.entries?.length ?? 0;
    const isWhole = count < Math.min(limit, MOST_ENTRIES_AHEAD);
    return kept && isWhole && this.client.outbox?.withdraw(kept.putBack) ? kept : undefined;
  }

  private locksAfter({ table }: WriteTarget): readonly FirstLock[] {
    const { readAhead, shortcuts } = this.context;
    const locks = readAhead.locksAfter(table);
    const unproven = locks.findIndex((lock) => !shortcuts.lockedTables.has(lock.table));
    return unproven < 0 ? locks : locks.slice(0, unproven);
  }

  private puttingBack({ page }: Taken): Request {
    if (!page?.entries) return new Request(this.client, []);
    const sql = this.context.readAhead.putBack(this.channel.site);
    return new Request(this.client, [sql], [JSON.stringify(page.entries)]);
  }

  private async throwFirstError(take: Request, reads: readonly Request[]): Promise<void> {
    const cause = [take, ...reads].find(({ error }) => error)?.error;
    if (!cause) return;
    if (!SCHEMA_HAS_CHANGED.test(errorCode(cause))) return givingWay(Promise.reject(cause));
    this.context.shortcuts.forget();
    if (take.error) throw isJournalGone(cause) ? new TriggersChanged('', { cause }) : cause;
    throw new OvertakenByMigration(
      `The tables or this role's rights have changed since the last write (${cause.message}). Try again.`,
      { cause },
    );
  }
}

function takenBy({ results }: Request): Taken {
  return JSON.parse(results[0][0][0] as string) as Taken;
}
