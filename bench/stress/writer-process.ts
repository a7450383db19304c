import { serve } from '../support/child';
import type { PostgresOptions } from '../support/postgres';
import { Dice } from './dice';
import { readOwnedRows } from './ledger';
import { type Mode, connect } from './modes';
import { Planner } from './planner';
import { SHARED_ACCOUNTS } from './tree';
import { Writer } from './writer';

let writer: Writer;

const api = {
  async start(mode: Mode, options: PostgresOptions, owner: string, seed: number): Promise<void> {
    const dataSource = await connect(mode, options);
    const planner = new Planner(owner, new Dice(`${seed} ${owner}`), SHARED_ACCOUNTS);
    writer = new Writer(mode, dataSource, owner, planner, await readOwnedRows(dataSource, owner));
  },
  run: (count: number, deadline: number) => writer.run(count, deadline),
};

export type WriterApi = typeof api;

serve(api);
