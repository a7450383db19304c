import {
  Computed,
  DefinitionError,
  Reactive,
  cacheStats,
  invalidate,
  override,
} from 'typeorm-computed';

function chain() {
  @Reactive()
  class Chain {
    base = 7;
    @Computed() get a() {
      return 2 * this.base;
    }
    @Computed() get b() {
      return [this.a, this.a];
    }
    @Computed() get c() {
      return this.b.reduce((sum, each) => sum + each) * this.a;
    }
  }
  return { Chain, object: new Chain() };
}

describe('override', () => {
  it('injects a value into the middle of a chain until it is lifted', () => {
    const { object } = chain();
    expect(object.c).toBe(392);
    override(object, 'b', [1, 2, 3]);
    expect(object.c).toBe(84);
    object.base = 1;
    expect(object.c).toBe(12);
    invalidate(object, 'b');
    expect(object.c).toBe(8);
  });

  it('is lifted with all else by invalidate(object)', () => {
    const { object } = chain();
    override(object, 'a', 1);
    expect(object.c).toBe(2);
    invalidate(object);
    expect(object.c).toBe(392);
  });

  it('refuses what is not a cached getter', () => {
    const { object } = chain();
    expect(() => override(object, 'base', 1)).toThrow(DefinitionError);
    expect(() => invalidate(object, 'bsae' as 'base')).toThrow("Chain.bsae doesn't exist");
  });
});

describe('cacheStats', () => {
  it('counts hits and misses by field', () => {
    const { Chain, object } = chain();
    void [object.a, object.a, new Chain().a];
    expect(cacheStats(Chain)).toEqual({
      a: { hits: 1, misses: 2 },
      b: { hits: 0, misses: 0 },
      c: { hits: 0, misses: 0 },
    });
    object.base = 1;
    void object.b;
    expect(cacheStats(Chain).a).toEqual({ hits: 2, misses: 3 });
  });
});

describe('ttl', () => {
  let price: number;
  beforeEach(() => {
    price = 10;
    jest.useFakeTimers();
  });
  afterEach(() => jest.useRealTimers());

  @Reactive()
  class Quote {
    isLive = true;
    @Computed({ ttl: 1000 }) get price() {
      return price;
    }
    @Computed() get shown() {
      return this.isLive ? this.price : 10;
    }
    @Computed() get label() {
      return `$${this.shown}`;
    }
  }

  it('expires a value and what depends on it, without a timer', () => {
    const quote = new Quote();
    expect(quote.label).toBe('$10');
    expect(jest.getTimerCount()).toBe(0);
    price = 20;
    jest.advanceTimersByTime(999);
    expect(quote.label).toBe('$10');
    jest.advanceTimersByTime(1);
    expect(quote.label).toBe('$20');
    price = 30;
    jest.advanceTimersByTime(1000);
    expect(quote.label).toBe('$30');
  });

  it('reaches a reader whose input began to expire without changing', () => {
    const quote = new Quote();
    quote.isLive = false;
    expect(quote.label).toBe('$10');
    quote.isLive = true;
    expect(quote.label).toBe('$10');
    price = 20;
    jest.advanceTimersByTime(1000);
    expect(quote.label).toBe('$20');
  });

  it('counts from the arrival of an async value', async () => {
    @Reactive()
    class Slow {
      @Computed({ ttl: 100 }) get value() {
        return new Promise((resolve) => setTimeout(resolve, 500));
      }
    }
    const slow = new Slow();
    const first = slow.value;
    await jest.advanceTimersByTimeAsync(300);
    expect(slow.value).toBe(first);
    await jest.advanceTimersByTimeAsync(299);
    expect(slow.value).toBe(first);
    await jest.advanceTimersByTimeAsync(1);
    expect(slow.value).not.toBe(first);
  });
});
