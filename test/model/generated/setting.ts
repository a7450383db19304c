import { runInThisContext } from 'node:vm';
import type Sqlite from 'better-sqlite3';
import { defaults, types } from 'pg';
import type { Options, Place } from '../../support/databases';
import type { Random } from './random';
import { SPELLINGS, type Spelling } from './spellings';
import type { Dialect } from './values';

/** Each zone with its `getTimezoneOffset` in January 2024. */
const ZONES = { UTC: 0, 'America/New_York': 300, 'Europe/Berlin': -60, 'Asia/Kathmandu': -345 };
type Zone = keyof typeof ZONES;

const PARSERS = {
  int8AsBigInt: [types.builtins.INT8, BigInt],
  numericAsFloat: [types.builtins.NUMERIC, parseFloat],
  timestampAsUtc: [types.builtins.TIMESTAMP, (text: string) => new Date(`${text}Z`)],
  dateAsString: [types.builtins.DATE, String],
} as const;
type Parser = keyof typeof PARSERS;

/** What surrounds the schema. Anything absent has its usual value, and zones are then UTC. */
export interface Setting {
  readonly zone?: Zone;
  /** The zone of the process that created the schema. */
  readonly setUpZone?: Zone;
  readonly sessionZone?: Zone;
  readonly floatDigits?: number;
  readonly parsers?: Parser[];
  readonly safeIntegers?: boolean;
  readonly spellings?: Spelling[];
  readonly eventual?: boolean;
}

export function generateSetting(random: Random, dialect: Dialect): Setting {
  const zone = () =>
    random.uses('timeZones', 0.5) ? random.pick(Object.keys(ZONES).slice(1) as Zone[]) : undefined;
  const shared = { zone: zone(), setUpZone: zone(), eventual: random.uses('eventual', 0.2) };
  if (dialect === 'sqlite') {
    const spellings = random.subset(Object.keys(SPELLINGS) as Spelling[], 0.6);
    return {
      ...shared,
      safeIntegers: random.uses('safeIntegers', 0.2),
      spellings: random.uses('spellings', 0.7) ? spellings : undefined,
    };
  }
  const parsers = random.subset(Object.keys(PARSERS) as Parser[], 0.6);
  return {
    ...shared,
    sessionZone: zone(),
    floatDigits: random.uses('floatDigits', 0.25) ? random.pick([0, -3]) : undefined,
    parsers: random.uses('typeParsers', 0.4) ? parsers : undefined,
  };
}

/** The options that put a data source, with or without the library, in the setting. */
export function connectionOptions(setting: Setting, { options }: Place): Options {
  if (options.type !== 'postgres') {
    const prepareDatabase = (database: Sqlite.Database) => void database.defaultSafeIntegers();
    return setting.safeIntegers ? { prepareDatabase } : {};
  }
  const { sessionZone = 'UTC', floatDigits = 1, parsers = [] } = setting;
  const session = `-c TimeZone=${sessionZone} -c extra_float_digits=${floatDigits}`;
  const custom = new Map<number, unknown>(parsers.map((name) => [...PARSERS[name]]));
  const getTypeParser = (oid: number) => custom.get(oid) ?? types.getTypeParser(oid);
  return {
    extra: {
      options: `${options.extra.options} ${session}`,
      ...(custom.size > 0 && { types: { getTypeParser } }),
    },
  };
}

export const hasUtcTimestamps = ({ parsers = [] }: Setting) => parsers.includes('timestampAsUtc');

// Jest gives a test a copy of `process`, and setting TZ on the copy changes no Date.
const realEnv: NodeJS.ProcessEnv = runInThisContext('process.env');

/** Runs `work` with the process in `zone`, and puts the process back afterwards. */
export async function inProcess<T>(
  setting: Setting,
  zone: Zone | undefined = 'UTC',
  work: () => Promise<T>,
): Promise<T> {
  const { TZ } = realEnv;
  const { parseInputDatesAsUTC } = defaults;
  try {
    realEnv.TZ = zone;
    expect(new Date('2024-01-15T00:00:00Z').getTimezoneOffset()).toBe(ZONES[zone]);
    // Whoever reads timestamps as UTC must write them so too, or no Date survives a round trip.
    defaults.parseInputDatesAsUTC = hasUtcTimestamps(setting);
    return await work();
  } finally {
    defaults.parseInputDatesAsUTC = parseInputDatesAsUTC;
    if (TZ === undefined) delete realEnv.TZ;
    else realEnv.TZ = TZ;
  }
}
