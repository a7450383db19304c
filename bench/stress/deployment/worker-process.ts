import type { DataSource } from 'typeorm';
import { watch } from 'typeorm-computed';
import { serve } from '../../support/child';
import type { PostgresOptions } from '../../support/postgres';
import { connect } from './releases';

let dataSource: DataSource;
const errors: string[] = [];

const api = {
  async connect(options: PostgresOptions): Promise<void> {
    dataSource = await connect('new', options);
  },
  start(): void {
    watch(dataSource, { onError: (error) => errors.push(String(error)) });
  },
  errors: () => errors,
};

export type WorkerApi = typeof api;

serve(api);
