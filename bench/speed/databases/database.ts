import type { DataSource, DataSourceOptions } from 'typeorm';

export type DatabaseName = 'sqlite' | 'postgres';
export type Entities = DataSourceOptions['entities'];

export interface Database {
  describe(): Promise<string>;
  /** New tables, filled by `seed` and removed at clean-up. Equal keys promise equal contents. */
  create(
    key: string,
    entities: Entities,
    seed: (bare: DataSource) => Promise<void>,
  ): Promise<DataSourceOptions>;
  /** How the contender connects, if that isn't the way that seeding and checking do. */
  route?(options: DataSourceOptions): Promise<DataSourceOptions>;
  /** Does the housekeeping that earlier writes left, so that the next ones don't pay for it. */
  tidy(bare: DataSource): Promise<void>;
  /** Changes rows unseen, as a restore from a bad backup would. */
  withoutTriggers(bare: DataSource, statements: readonly string[]): Promise<void>;
}
