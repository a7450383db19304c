import { watch } from 'typeorm-computed';
import { serve } from '../support/child';
import type { PostgresOptions } from '../support/postgres';
import { despiteKills, isLostConnection } from './failures';
import { connect } from './modes';

const errors: string[] = [];

const api = {
  async start(options: PostgresOptions): Promise<void> {
    watch(await despiteKills(() => connect('eventual', options)), {
      onError(error) {
        if (!isLostConnection(error)) errors.push(String(error));
      },
    });
  },
  errors: () => errors,
};

export type WatcherApi = typeof api;

serve(api);
