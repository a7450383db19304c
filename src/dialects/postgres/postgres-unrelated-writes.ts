import { memoize } from '../../graph/collections';
import { RelatedAfterAll } from '../dialect';
import { errorCode } from '../error-code';
import type { Leftovers } from '../journal';
import type { PostgresClient } from './postgres-client';
import type { JournalContext } from './postgres-journal';
import { LISTENING, NOTED, settingSql } from './postgres-settings';
import type { Site } from './postgres-site';
import { WRITERS } from './postgres-writers';
import type { Request } from './protocol/request';

/** A failed cast is the one way to raise an error without a function. The server's log shows this text. */
const REFUSAL = 'typeorm-computed: this write has reached stored fields, and will be sent again ';

/**
 * Fails if a trigger has made entries. Otherwise it lets a deferred trigger, which fires after it,
 * send its message even from behind a pooler.
 */
const GUARD = `CASE ${settingSql(NOTED)} WHEN '' THEN set_config('${LISTENING}', 'on', true)
  ELSE ('${REFUSAL}' || ${settingSql(NOTED)})::integer::text END`;

const MAYBE_A_BACKLOG: Leftovers = { hasBacklog: true, hasBackfills: false };

/**
 * A write that should make no entries doesn't take any. But like every write, it looks for the work that
 * other programs have left. That look is the probe, and it shares the round trip of the write's commit.
 */
export class UnrelatedWrites {
  /** The open transaction has had one. */
  wereSent = false;
  private leftovers: Leftovers | undefined;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: JournalContext,
    private readonly at: { readonly site: Site },
  ) {}

  /**
   * The write and the probe commit as one, so the guard in the probe can still undo the write.
   *
   * @param send Sends the write with these requests behind it.
   */
  async sendAlone<T>(send: (followers: readonly Request[]) => Promise<T>): Promise<T> {
    const probe = await this.probe(true);
    const result = await send([probe]);
    if (probe.error) {
      if (!isRefusal(probe.error)) throw probe.error;
      this.context.shortcuts.forget();
      throw new RelatedAfterAll('', { cause: probe.error });
    }
    this.noteAnswer(probe);
    return result;
  }

  /** Ends a transaction of such writes. The probe comes after the COMMIT, and so can't fail it. */
  async commit(commit: Request): Promise<void> {
    const { outbox } = this.client;
    if (!outbox || commit.statements.at(-1) !== 'COMMIT') {
      await this.client.send(commit);
      this.leftovers = MAYBE_A_BACKLOG;
      return;
    }
    const probe = await this.probe(false);
    await outbox.send([commit, probe]).catch((error: unknown) => {
      if (!commit.isComplete) throw error;
      this.context.shortcuts.forget();
    });
    this.noteAnswer(probe);
  }

  takeLeftovers(): Leftovers | undefined {
    const { leftovers } = this;
    this.leftovers = undefined;
    return leftovers;
  }

  private async probe(isGuarded: boolean): Promise<Request> {
    const { clearBelow, hasDueTimes } = this.context;
    const { journal, schema } = this.at.site;
    const { plain, guarded } = probeSql(journal)(hasDueTimes);
    const values = [clearBelow.get(schema) ?? '1', ...(hasDueTimes ? [Date.now()] : [])];
    const request = await this.client.prepare(isGuarded ? guarded : plain, ...values);
    request.mayFail = isRefusal;
    return request;
  }

  private noteAnswer({ isComplete, results }: Request): void {
    this.leftovers = MAYBE_A_BACKLOG;
    if (!isComplete) return;
    const [[ofAnyone, ofWriter, overdue, oldestRunning]] = results[0] as string[][];
    const hasEntries = ofWriter !== null || ofAnyone === String(WRITERS.anyone);
    if (!hasEntries) this.context.clearBelow.set(this.at.site.schema, oldestRunning);
    this.leftovers = { hasBacklog: hasEntries || overdue === 't', hasBackfills: ofAnyone !== null };
  }
}

/** The guard's own error, missing rights or tables, and a prepared statement that has gone. */
function isRefusal(error: unknown): boolean {
  return /^(22P02|42|26)/.test(errorCode(error));
}

/** Unlike EXISTS, max() makes the planner use the index even where it expects many matches. */
const probeSql = memoize((journal: string) =>
  memoize((hasDueTimes: boolean) => {
    const { anyone, range, unfilled, due } = WRITERS;
    const overdue = `(SELECT min(noted_at) FROM ${journal} WHERE writer = ${due}) <= to_timestamp($2::bigint / 1000.0)`;
    const plain = `SELECT (SELECT max(writer) FROM ${journal} WHERE writer IN (${anyone}, ${range}, ${unfilled})),
  (SELECT max(writer) FROM ${journal} WHERE writer >= $1::bigint), ${hasDueTimes ? overdue : 'false'},
  txid_snapshot_xmin(txid_current_snapshot())`;
    return { plain, guarded: `${plain}, ${GUARD}` };
  }),
);
