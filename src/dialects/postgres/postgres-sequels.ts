import type { Sequel } from '../dialect';
import type { PostgresClient } from './postgres-client';
import { PostgresReadAhead, type ReadAheadContext } from './postgres-read-ahead';
import type { Site } from './postgres-site';
import type { PostgresTenants } from './postgres-tenants';
import { UnrelatedWrites } from './postgres-unrelated-writes';
import type { Request } from './protocol/request';
import type { PostgresStatement } from './statements/statement-reader';
import type { WriteReach } from './statements/write-reach';

interface SequelsChannel {
  readonly tenants: PostgresTenants;
  readonly site: Site;
  readonly yieldsInTrees: boolean;
}

/** Chooses which of the library's statements follow one of the application's in its round trip. */
export class PostgresSequels {
  readonly readAhead: PostgresReadAhead;
  readonly unrelated: UnrelatedWrites;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: ReadAheadContext,
    private readonly channel: SequelsChannel,
    private readonly reach: WriteReach,
  ) {
    this.readAhead = new PostgresReadAhead(client, context, channel);
    this.unrelated = new UnrelatedWrites(client, context, channel);
  }

  get arePossible(): boolean {
    const { context, channel, client } = this;
    return context.shortcuts.areOpen && channel.tenants.assumesHome && client.outbox !== undefined;
  }

  /** @param send Hands the statement to TypeORM. */
  send<T>(
    { sql, target, isUnrelated }: PostgresStatement,
    send: () => Promise<T>,
    sequel: Sequel | undefined,
  ): Promise<T> {
    const { outbox } = this.client;
    if (isUnrelated) this.unrelated.wereSent = true;
    if (!outbox) return send();
    const sendWith = (followers: readonly Request[]): Promise<T> =>
      outbox.carrying(sql, followers, send);
    if (sequel === 'nothing') return this.unrelated.sendAlone(sendWith);
    if (sequel !== 'recompute' || !this.arePossible) return sendWith([]);
    const watched = target && this.reach.isWatched(target) ? target : undefined;
    return this.readAhead.after(watched, sendWith);
  }
}
