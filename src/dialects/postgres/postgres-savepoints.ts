import { Savepoints } from '../sql/savepoint';
import type { PostgresClient } from './postgres-client';
import { Request } from './protocol/request';

/** Setting a savepoint or releasing it costs no round trip, because the statement goes out with the next one. */
export class PostgresSavepoints extends Savepoints {
  private last: Request | undefined;

  constructor(private readonly client: PostgresClient) {
    super();
  }

  /** A held write is sent first, so that it fails on the side of the savepoint on which it was made. */
  protected async run(sql: string): Promise<void> {
    const { client } = this;
    await client.sendHeldWrites();
    const request = new Request(client, [sql]);
    const hasFailed = (await client.signalsIfConnected()?.transactionState()) === 'failed';
    if (hasFailed) await client.send(request);
    else await client.hold((this.last = request));
  }

  /**
   * Say that a cancel request hits the RELEASE of one write's savepoint. The SAVEPOINT of the next write
   * is then skipped, and a rollback to that name would undo the earlier write, which has been acknowledged.
   */
  protected async undo(sql: string): Promise<void> {
    const { client, last } = this;
    client.dropHeldWrites();
    if (last && !last.isComplete && !client.outbox?.holds(last))
      throw last.error ?? new Error(`The database has skipped ${last.text}.`);
    await client.all(sql);
  }
}
