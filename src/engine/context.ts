import type { Driver } from 'typeorm';
import type { ValueCodec, Channel, Dialect } from '../dialects/dialect';
import type { Graph } from '../graph/model';

/** TypeORM's driver and the dialect's codec, which convert between entity values and `DbValue`s. */
export interface Converters {
  readonly driver: Driver;
  readonly codec: ValueCodec;
}

/** What the engine works with, for one caller. */
export interface Context extends Converters {
  readonly graph: Graph;
  readonly dialect: Dialect;
  readonly channel: Channel;
}
