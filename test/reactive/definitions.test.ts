import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Computed, DefinitionError, Memo, Reactive, Rollup } from 'typeorm-computed';
import { sqlite } from '../support/databases';

const store = { type: 'integer' } as const;
// These mistakes are compile errors too, so the decorators are used as plain JavaScript would.
type Loose = (options?: object) => (target: object, name: string, found?: unknown) => void;
const [computed, memo, rollup] = [Computed, Memo, Rollup] as unknown as Loose[];

class Row {
  @PrimaryGeneratedColumn() id!: number;
  @Column('integer') a!: number;
}

async function expectRefusal(entity: object, message: RegExp, options = {}) {
  const opening = sqlite.open([entity as typeof Row], options);
  await expect(opening).rejects.toThrow(DefinitionError);
  await expect(opening).rejects.toThrow(message);
}

describe('initialize() refuses', () => {
  it.each([
    [{ store }, /Bad.x has no aggregate. Give @Rollup exactly one of sum/],
    [{ sum: 'r.a', max: 'r.a', store }, /Bad.x has sum and max/],
    [{ sum: 'r.a' }, /Bad.x needs a column type in "store"/],
    [{ sum: 5, store }, /Bad.x needs a path for "sum"/],
    [{ count: 'r', filter: {} }, /Bad.x has no option "filter"/],
    [{ count: 'r', where: 'a > 1' }, /Bad.x has an invalid "where"/],
  ])('the rollup %j', async (options, message) => {
    @Entity()
    @Reactive()
    class Bad extends Row {
      @rollup(options) x!: number;
    }
    await expectRefusal(Bad, message);
  });

  it.each([
    [{ store }, /Bad.x is stored, so it needs "dependsOn"/],
    [{ dependsOn: 'a', store }, /Bad.x has an invalid "dependsOn"/],
    [{ dependsOn: ['a'], store: {} }, /Bad.x needs a column type/],
    [{ dependsOn: ['a'], store, ttl: 5 }, /Bad.x is stored, so it can't expire/],
    [{ version: 2 }, /Bad.x has a "version" but no "store"/],
    [{ ttl: -1 }, /Bad.x has an invalid "ttl"/],
  ])('the getter %j', async (options, message) => {
    @Entity()
    @Reactive()
    class Bad extends Row {
      @computed(options) get x() {
        return this.a;
      }
    }
    await expectRefusal(Bad, message);
  });

  it('an async stored getter', async () => {
    @Entity()
    @Reactive()
    class Bad extends Row {
      @computed({ dependsOn: ['a'], store }) get x() {
        return this.load();
      }
      async load() {
        return this.a;
      }
    }
    await expectRefusal(Bad, /Bad.x is stored, so its getter must be synchronous/);
  });

  it('a stored method', async () => {
    @Entity()
    @Reactive()
    class Bad extends Row {
      @computed({ dependsOn: ['a'], store }) async x() {
        return this.a;
      }
    }
    await expectRefusal(Bad, /Bad.x is not a getter/);
  });

  it('a cached getter without @Reactive', async () => {
    @Entity()
    class Bad extends Row {
      @Computed() get x() {
        return this.a;
      }
    }
    await expectRefusal(Bad, /Bad.x needs @Reactive\(\) on its class/);
  });

  it('a writable stored getter without @Reactive', async () => {
    @Entity()
    class Bad extends Row {
      @Computed({ dependsOn: ['a'], store }) get x() {
        return this.a;
      }
      set x(value) {
        this.a = value;
      }
    }
    await expectRefusal(Bad, /Bad.x has a setter, so it needs @Reactive\(\)/);
  });

  it('a misplaced @Reactive', async () => {
    @Reactive()
    @Entity()
    class Bad extends Row {}
    await expectRefusal(Bad, /Bad has @Reactive\(\) above its @Entity\(\).*Move/);
  });

  it('entitySkipConstructor', async () => {
    @Entity()
    @Reactive()
    class Bad extends Row {}
    await expectRefusal(Bad, /Remove "entitySkipConstructor"/, { entitySkipConstructor: true });
  });
});

describe('a plain class fails on first use', () => {
  it('without @Reactive', () => {
    class Bad {
      @Computed() get x() {
        return 1;
      }
    }
    expect(() => new Bad().x).toThrow(/Bad.x needs @Reactive/);
  });

  it.each([
    [{ cache: new Map() }, /Bad.x needs a function as its "key"/],
    [{ max: 0 }, /Bad.x has an invalid "max"/],
  ])('with @Memo(%j)', (options, message) => {
    @Reactive()
    class Bad {
      @memo(options) x() {
        return 1;
      }
    }
    expect(() => new Bad()).toThrow(message);
  });
});
