import { runInThisContext } from 'node:vm';

// Jest gives tests a copy of process.env, and only the real one moves the clock.
const env: NodeJS.ProcessEnv = runInThisContext('process.env');
const original = env.TZ;

const JANUARY_OFFSETS = { UTC: 0, 'America/New_York': 300, 'Asia/Tokyo': -540 };
export type Zone = keyof typeof JANUARY_OFFSETS;

/** Moves the process to a time zone until the next call, or the end of the test file. */
export function setTimeZone(zone: Zone): void {
  env.TZ = zone;
  expect(new Date(2024, 0, 1).getTimezoneOffset()).toBe(JANUARY_OFFSETS[zone]);
}

afterAll(() => {
  if (original === undefined) delete env.TZ;
  else env.TZ = original;
});
