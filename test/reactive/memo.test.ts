import { Computed, Decimal, Memo, Reactive, invalidate } from 'typeorm-computed';

let calls: unknown[];
beforeEach(() => (calls = []));

@Reactive()
class Prices {
  rate = 2;

  @Memo({ max: 2 }) times(amount: number) {
    calls.push(amount);
    return amount * this.rate;
  }
  @Memo() count(...args: unknown[]) {
    return calls.push(args);
  }
  @Memo({ key: (user: { id: number }) => user.id }) greet(user: { id: number; name: string }) {
    return `Hello ${user.name}`;
  }
  @Computed() get first() {
    return this.count(1);
  }
}

describe('a memoised method', () => {
  it('runs once for its arguments, until what it read changes', () => {
    const prices = new Prices();
    expect([prices.times(1), prices.times(5), prices.times(1)]).toEqual([2, 10, 2]);
    prices.rate = 3;
    expect([prices.times(1), new Prices().times(1)]).toEqual([3, 2]);
    expect(calls).toEqual([1, 5, 1, 1]);
  });

  it('compares data by content and instances by identity', () => {
    const prices = new Prices();
    const instance = new Prices();
    const distinct = () => [
      ...[[], [undefined], [null], [1], ['1'], [1n], [1, 2], ['1,2'], [[1, 2]], [{ a: 1, b: [2] }]],
      ...[[new Date(1)], [new Decimal(1)], [instance], [prices], [Symbol.for('a')], [Math.max]],
    ];
    const first = distinct().map((args) => prices.count(...args));
    expect(new Set(first).size).toBe(16);
    expect(distinct().map((args) => prices.count(...args))).toEqual(first);
  });

  it('can have its own key', () => {
    const prices = new Prices();
    expect(prices.greet({ id: 1, name: 'Ada' })).toBe('Hello Ada');
    expect(prices.greet({ id: 1, name: 'Bob' })).toBe('Hello Ada');
    expect(prices.greet({ id: 2, name: 'Bob' })).toBe('Hello Bob');
  });

  it('evicts the least recently used entry beyond max', () => {
    const prices = new Prices();
    for (const amount of [1, 2, 1, 3, 1, 2]) prices.times(amount);
    expect(calls).toEqual([1, 2, 3, 2]);
  });

  it('keeps 1000 entries by default', () => {
    const prices = new Prices();
    for (let n = 0; n <= 1000; n++) prices.count(n);
    prices.count(1);
    expect(calls).toHaveLength(1001);
    prices.count(0);
    expect(calls).toHaveLength(1002);
  });

  it('drops one entry or all, and their readers follow', () => {
    const prices = new Prices();
    expect([prices.first, prices.count(2)]).toEqual([1, 2]);
    invalidate(prices, 'count', [1]);
    expect([prices.first, prices.count(2)]).toEqual([3, 2]);
    invalidate(prices, 'count');
    expect([prices.first, prices.count(2)]).toEqual([4, 5]);
  });

  it('does not cache an error', () => {
    class Flaky {
      @Memo() static load() {
        if (calls.push('load') === 1) throw new Error('busy');
        return 'ok';
      }
    }
    expect(() => Flaky.load()).toThrow('busy');
    expect([Flaky.load(), Flaky.load(), calls.length]).toEqual(['ok', 'ok', 2]);
  });
});

describe('a static member', () => {
  it('is cached per class, and follows static fields', () => {
    @Reactive()
    class Tax {
      static rate = 10;
      @Memo() static get label() {
        calls.push(this.name);
        return `${this.name} ${this.rate}%`;
      }
    }
    class Reduced extends Tax {}
    expect([Tax.label, Reduced.label, Tax.label]).toEqual(['Tax 10%', 'Reduced 10%', 'Tax 10%']);
    expect(calls).toEqual(['Tax', 'Reduced']);
    Tax.rate = 20;
    expect([Tax.label, Reduced.label]).toEqual(['Tax 20%', 'Reduced 20%']);
    Reduced.rate = 5;
    expect([Tax.label, Reduced.label]).toEqual(['Tax 20%', 'Reduced 5%']);
    calls = [];
    invalidate(Tax, 'label');
    void [Tax.label, Reduced.label];
    expect(calls).toEqual(['Tax']);
  });
});

describe('an async member', () => {
  @Reactive()
  class Remote {
    id = 1;
    suffix = 'a';
    isDown = () => false;

    @Memo({ dependsOn: ['suffix'] }) async fetch(prefix: string) {
      const { id } = this;
      calls.push(id);
      await new Promise(setImmediate);
      if (this.isDown()) throw new Error('down');
      return `${prefix}${id}${this.suffix}`;
    }
    @Computed() get page() {
      return this.fetch('/').then((path) => `<${path}>`);
    }
  }

  it('runs once for concurrent callers', async () => {
    const remote = new Remote();
    const results = await Promise.all([remote.page, remote.page, remote.fetch('/')]);
    expect(results).toEqual(['</1a>', '</1a>', '/1a']);
    expect(calls).toEqual([1]);
  });

  it('does not cache a rejection', async () => {
    const remote = new Remote();
    remote.isDown = () => calls.length === 1;
    await expect(remote.page).rejects.toThrow('down');
    await expect(remote.page).resolves.toBe('</1a>');
  });

  it('never keeps a result whose inputs changed in flight', async () => {
    const remote = new Remote();
    const early = remote.page;
    remote.id = 2;
    expect([await early, await remote.page]).toEqual(['</1a>', '</2a>']);
  });

  it('follows the reads after an await that dependsOn declares', async () => {
    const remote = new Remote();
    await remote.page;
    remote.suffix = 'b';
    await expect(remote.page).resolves.toBe('</1b>');
  });
});
