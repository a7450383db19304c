import type { DataSource } from 'typeorm';
import { serve } from '../../support/child';
import type { PostgresOptions } from '../../support/postgres';
import { Dice } from '../dice';
import type { StoredRow } from '../ledger';
import { Planner } from '../planner';
import { type Release, connect } from './releases';
import { Server, type ServerReport } from './server';

export interface Duty {
  /** Starts each label that the server gives a row. No two processes have the same. */
  readonly name: string;
  readonly seed: number;
  readonly accounts: number;
  readonly gapMs: number;
  readonly rows: StoredRow[];
}

let dataSource: DataSource;
let server: Server;
let running: Promise<ServerReport>;

const api = {
  async connect(release: Release, options: PostgresOptions): Promise<void> {
    dataSource = await connect(release, options);
  },
  start({ name, seed, accounts, gapMs, rows }: Duty): void {
    const dice = new Dice(`${seed} ${name}`);
    server = new Server(dataSource, new Planner(name, dice, accounts), dice, rows);
    running = server.run(gapMs);
  },
  answered: (): Promise<void> => server.answered(),
  stop(): Promise<ServerReport> {
    server.stop();
    return running;
  },
};

export type ServerApi = typeof api;

serve(api);
