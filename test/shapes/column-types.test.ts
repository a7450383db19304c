import { Column, type ColumnOptions, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Decimal, Reactive, decimal, flush, verify } from 'typeorm-computed';
import { type TestDatabase, describeEachDatabase, describePostgres } from '../support/databases';
import { TEXT, useEntities } from './fixture';

enum Level {
  Low,
  High,
}

/** A type, two values for the getter to return, and what they read back as if that differs. */
type Case = [title: string, store: ColumnOptions, values: unknown[], readBack?: unknown[]];

const TIMES = [new Date('2024-03-31T01:30:00.123Z'), new Date('1969-12-31T23:59:59.000Z')];
const BYTES = [Buffer.from([0, 39, 255]), Buffer.from('\\x')];
const OBJECTS = [{ z: 1, a: [true, null, 'ü"\\'] }, { z: 2.5 }];

const SHARED: Case[] = [
  ['boolean', { type: 'boolean' }, [false, true]],
  ['Boolean', { type: Boolean }, [true, false]],
  ['smallint', { type: 'smallint' }, [0, -32768]],
  ['integer', { type: 'integer' }, [2.5, -0], [3, 0]],
  ['float', { type: 'float' }, [0.1 + 0.2, 1e-300]],
  ['double precision', { type: 'double precision' }, [1 / 3, 1e21]],
  ['real', { type: 'real' }, [0.1, 3]],
  ['decimal()', decimal(8, 2), [new Decimal('1.005'), 7], [new Decimal('1.01'), new Decimal(7)]],
  ['text', { type: 'text' }, ['', `007 'ü' \\`]],
  ['varchar', { type: 'varchar', length: 5 }, ['1.0', '1']],
  ['uuid', { type: 'uuid' }, [1, 2].map((n) => `0000000${n}-aaaa-4bbb-8ccc-dddddddddddd`)],
  ['date', { type: 'date' }, ['2024-02-29', new Date(2024, 0, 1)], ['2024-02-29', '2024-01-01']],
  ['time', { type: 'time' }, ['00:00:00', '23:59:01']],
  ['Date', { type: Date }, TIMES],
  ['json', { type: 'json' }, OBJECTS],
  ['json of scalars', { type: 'json' }, ['text', 5]],
  ['simple-json', { type: 'simple-json' }, OBJECTS],
  ['simple-array', { type: 'simple-array' }, [['a', 'b'], []]],
  ['simple-enum', { type: 'simple-enum', enum: ['a', 'b'] }, ['a', 'b']],
  ['simple-enum of numbers', { type: 'simple-enum', enum: Level }, [Level.Low, Level.High]],
];

const OWN: Record<TestDatabase['name'], Case[]> = {
  sqlite: [
    ['datetime', { type: 'datetime' }, TIMES],
    ['bigint', { type: 'bigint' }, [2n ** 52n, '5'], [2 ** 52, 5]],
    ['decimal', { type: 'decimal' }, ['1.50', 2], [1.5, 2]],
    ['blob', { type: 'blob' }, BYTES],
  ],
  postgres: [
    ['timestamptz', { type: 'timestamptz' }, TIMES],
    [
      'timestamp(0)',
      { type: 'timestamp', precision: 0 },
      TIMES,
      [new Date('2024-03-31T01:30:00Z'), TIMES[1]],
    ],
    ['time without seconds', { type: 'time' }, ['09:30', '10:00'], ['09:30:00', '10:00:00']],
    ['bigint', { type: 'bigint' }, [2n ** 62n + 1n, 5], ['4611686018427387905', '5']],
    ['numeric', { type: 'numeric' }, ['1.5', 1e-7], ['1.5', '0.0000001']],
    ['real that is rounded', { type: 'real' }, [1 / 3, 16777217], [0.33333334, 16777216]],
    ['char', { type: 'char', length: 3 }, ['a', 'abc'], ['a  ', 'abc']],
    ['bytea', { type: 'bytea' }, BYTES],
    ['jsonb', { type: 'jsonb' }, OBJECTS],
    ['jsonb of arrays', { type: 'jsonb' }, [[1, { a: 1 }], []]],
    ['enum', { type: 'enum', enum: ['a', 'b'] }, ['a', 'b']],
    ['enum of numbers', { type: 'enum', enum: Level }, [Level.Low, Level.High]],
    ['enum[]', { type: 'enum', enum: ['a', 'b c'], array: true }, [['b c', 'a'], []]],
    ['text[]', { type: 'text', array: true }, [['a,b', '"', 'NULL', null], []]],
    [
      'integer[]',
      { type: 'integer', array: true },
      [
        [1, 2],
        [2, 1],
      ],
    ],
    ['bigint[]', { type: 'bigint', array: true }, [[1, 2], ['3']], [['1', '2'], ['3']]],
    ['timestamptz[]', { type: 'timestamptz', array: true }, [TIMES, []]],
    ['inet', { type: 'inet' }, ['192.0.2.1', '192.0.2.0/24']],
  ],
};

function sampleOf(store: ColumnOptions, values: unknown[]) {
  @Entity('sample')
  @Reactive()
  class Sample {
    @PrimaryColumn('integer') id: number;
    @Column('integer') pick: number;

    @Computed({ dependsOn: ['pick'], store })
    get value(): unknown {
      return values[this.pick] ?? null;
    }
    /** Reads the value back as an input. */
    @Computed({ dependsOn: ['value'], store: TEXT })
    get echo(): string {
      return JSON.stringify(this.value, inKeyOrder);
    }
  }
  return Sample;
}

function inKeyOrder(_: string, value: unknown): unknown {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isObject ? Object.fromEntries(Object.entries(value).sort()) : value;
}

describeEachDatabase('a stored getter', (database) => {
  const cases = [...SHARED, ...OWN[database.name]].map(
    ([title, store, values, readBack = values]) => ({ title, store, values, readBack }),
  );

  describe.each(cases)('of type $title', ({ store, values, readBack }) => {
    const Sample = sampleOf(store, values);
    const db = useEntities(database, [Sample]);

    test('keeps its value, and verify tells a right one from a wrong one', async () => {
      await db.manager.insert(
        Sample,
        [0, 1, 2].map((id) => ({ id, pick: id })),
      );
      const expected = [...readBack, null];
      const samples = await db.manager.find(Sample, { order: { id: 'ASC' } });
      expect(samples.map(({ value }) => value)).toEqual(expected);
      expect(samples.map(({ echo }) => echo)).toEqual(
        expected.map((value) => JSON.stringify(value, inKeyOrder)),
      );
      expect(await verify(db.dataSource)).toEqual({ checked: 6, mismatches: [] });

      await db.place.bare(
        'UPDATE sample SET value = (SELECT value FROM sample WHERE id = 1) WHERE id = 0',
      );
      const { mismatches } = await verify(db.dataSource, { field: 'value' });
      expect(mismatches).toEqual([
        { entity: 'Sample', id: 0, field: 'value', stored: readBack[1], expected: readBack[0] },
      ]);
      await flush(db.dataSource);
    });
  });
});

// Only the database knows an interval's normal form, so verify can't judge one.
describePostgres('a stored getter of type interval', (database) => {
  test('keeps its value', async () => {
    const Sample = sampleOf({ type: 'interval' }, ['2 days', '90 minutes']);
    const { manager } = await database.open([Sample]);
    await manager.insert(Sample, { id: 1, pick: 0 });
    await manager.update(Sample, 1, { pick: 1 });
    expect(await manager.find(Sample)).toMatchObject([{ value: { hours: 1, minutes: 30 } }]);
  });
});
