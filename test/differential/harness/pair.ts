import type { TestDatabase } from '../../support/databases';
import { type Form, type Transcript, play } from './play';
import type { Script } from './script';
import { type Kind, Side } from './side';

export type Transcripts = Record<Kind, Transcript>;

export interface Pair {
  /** Runs a script on both sides. */
  play(script: Script, form: Form): Promise<Transcripts>;
  /** Runs a script on both sides, and expects no difference. */
  compare(script: Script, form: Form): Promise<Transcripts>;
}

/** A stock and a wrapped data source that the tests of the enclosing block share. */
export function usePair(database: TestDatabase): Pair {
  const open = async () => [
    await Side.open(database, 'stock'),
    await Side.open(database, 'wrapped'),
  ];
  const close = (sides: Side[]) => Promise.all(sides.map((side) => side.close()));
  let shared: Side[] = [];
  beforeAll(async () => void (shared = await open()));
  afterAll(() => close(shared));

  async function run(script: Script, form: Form, check?: (both: Transcripts) => void) {
    const isAlone = script.fresh || script.reconnect;
    const sides = isAlone ? await open() : shared;
    try {
      const stock = await play(sides[0], script, form);
      const both = { stock, wrapped: await play(sides[1], script, form) };
      check?.(both);
      return both;
    } catch (error) {
      // Whatever went wrong must not fail the next script too.
      if (!isAlone) for (const side of sides) await side.reconnect();
      throw error;
    } finally {
      if (isAlone) await close(sides);
    }
  }

  return {
    play: (script, form) => run(script, form),
    compare: (script, form) =>
      run(script, form, ({ stock, wrapped }) => expect(wrapped).toEqual(stock)),
  };
}
