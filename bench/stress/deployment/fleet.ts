import { join } from 'node:path';
import type { DataSource } from 'typeorm';
import { Child } from '../../support/child';
import { onCleanup } from '../../support/cleanup';
import type { PostgresOptions } from '../../support/postgres';
import type { Flags } from '../flags';
import { type StoredRow, differences, readOwnedRows } from '../ledger';
import { lostWrite } from '../writer';
import type { Release } from './releases';
import { accountsFor } from './seed';
import type { Attempt } from './server';
import type { ServerApi } from './server-process';

/** A place in the fleet, whose rows and ledger pass from each process to the next. */
interface Slot {
  readonly owner: string;
  rows: StoredRow[];
  running?: Child<ServerApi>;
}

/** The application's servers. */
export class Fleet {
  readonly attempts: Attempt[] = [];
  private readonly slots: Slot[];
  private readonly losses: string[] = [];
  private started = 0;

  constructor(
    private readonly options: PostgresOptions,
    private readonly bare: DataSource,
    private readonly flags: Flags,
  ) {
    this.slots = Array.from({ length: flags.servers }, (_, n) => ({ owner: `w${n}`, rows: [] }));
  }

  async start(release: Release): Promise<void> {
    const { slots } = this;
    for (const slot of slots) slot.rows = await readOwnedRows(this.bare, slot.owner);
    const children = await Promise.all(slots.map(() => this.launch(release)));
    for (const [index, slot] of slots.entries()) await this.occupy(slot, children[index]);
  }

  /**
   * The server goes on writing until its successor has connected, as behind a load balancer. The
   * deployment moves on once the successor has answered a write, whose wait counts like any other.
   */
  async replace(index: number, release: Release): Promise<void> {
    const successor = await this.launch(release);
    await this.vacate(this.slots[index]);
    await this.occupy(this.slots[index], successor);
    await successor.call('answered');
  }

  async stop(): Promise<void> {
    await Promise.all(this.slots.map((slot) => this.vacate(slot)));
  }

  /** Compares the ledgers of the stopped servers with the database. */
  async findLosses(): Promise<string[]> {
    const losses = [...this.losses];
    for (const { owner, rows } of this.slots)
      losses.push(...differences(rows, await readOwnedRows(this.bare, owner)).map(lostWrite));
    return [...new Set(losses)];
  }

  private async launch(release: Release): Promise<Child<ServerApi>> {
    const child = new Child<ServerApi>(join(__dirname, 'server-process.js'));
    onCleanup(() => child.kill());
    await child.call('connect', release, this.options);
    return child;
  }

  private async occupy(slot: Slot, child: Child<ServerApi>): Promise<void> {
    const { seed, lines, servers, rate } = this.flags;
    await child.call('start', {
      name: `${slot.owner} p${++this.started}`,
      seed,
      accounts: accountsFor(lines),
      gapMs: (1000 * servers) / rate,
      rows: slot.rows,
    });
    slot.running = child;
  }

  private async vacate(slot: Slot): Promise<void> {
    const child = slot.running;
    if (!child) return;
    slot.running = undefined;
    const { attempts, losses, rows } = await child.call('stop');
    this.attempts.push(...attempts);
    this.losses.push(...losses);
    slot.rows = rows;
    await child.stop();
  }
}
