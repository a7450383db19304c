import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import KeyvRedis from '@keyv/redis';
import Keyv from 'keyv';
import { Memo, Reactive, invalidate } from 'typeorm-computed';

const { REDIS_URL } = process.env;
const stores: [string, () => Keyv][] = [['memory', () => new Keyv()]];
if (REDIS_URL) {
  stores.push(['Redis', () => new Keyv(new KeyvRedis(REDIS_URL), { namespace: randomUUID() })]);
} else {
  it.skip('a shared cache on Redis is skipped, because REDIS_URL is not set', () => undefined);
}

describe.each(stores)('a shared cache in Keyv on %s', (_, connect) => {
  let cache: Keyv;
  beforeEach(() => (cache = connect()));
  afterEach(async () => {
    await cache.clear();
    await cache.disconnect();
  });

  function setUp(ttl?: number) {
    const probe = { calls: 0, during: () => {} };
    @Reactive()
    class Rates {
      margin = 1;
      @Memo({ cache, ttl, key: (currency: string) => currency })
      async quote(currency: string) {
        const { margin } = this;
        probe.calls++;
        await sleep(1);
        probe.during();
        return currency === 'none' ? null : { currency, margin };
      }
    }
    return { Rates, probe };
  }

  it('serves other instances, and concurrent callers with one run', async () => {
    const { Rates, probe } = setUp();
    const rates = new Rates();
    const quote = { currency: 'EUR', margin: 1 };
    expect(await Promise.all([rates.quote('EUR'), rates.quote('EUR')])).toEqual([quote, quote]);
    expect(await new Rates().quote('EUR')).toEqual(quote);
    expect(await cache.get('Rates.quote:EUR')).toEqual(quote);
    expect([await rates.quote('none'), await rates.quote('none')]).toEqual([null, null]);
    expect(probe.calls).toBe(2);
  });

  it('lets any instance drop an entry for all', async () => {
    const { Rates, probe } = setUp();
    const rates = new Rates();
    await Promise.all([rates.quote('EUR'), rates.quote('USD')]);
    await invalidate(new Rates(), 'quote', ['EUR']);
    expect(await cache.get('Rates.quote:EUR')).toBeUndefined();
    await Promise.all([rates.quote('EUR'), rates.quote('USD')]);
    expect(probe.calls).toBe(3);
  });

  it('replaces an entry when what it read changes', async () => {
    const { Rates } = setUp();
    const rates = new Rates();
    await rates.quote('EUR');
    rates.margin = 2;
    expect(await rates.quote('EUR')).toEqual({ currency: 'EUR', margin: 2 });
    expect(await cache.get('Rates.quote:EUR')).toEqual({ currency: 'EUR', margin: 2 });
  });

  it('stores neither a rejection nor a result whose inputs changed in flight', async () => {
    const { Rates, probe } = setUp();
    const rates = new Rates();
    probe.during = () => {
      throw new Error('down');
    };
    await expect(rates.quote('EUR')).rejects.toThrow('down');
    probe.during = () => (rates.margin = 5);
    expect(await rates.quote('EUR')).toEqual({ currency: 'EUR', margin: 1 });
    expect(await cache.get('Rates.quote:EUR')).toBeUndefined();
  });

  it('passes its ttl to the store', async () => {
    const { Rates, probe } = setUp(20);
    const rates = new Rates();
    await rates.quote('EUR');
    while (await cache.get('Rates.quote:EUR')) await sleep(10);
    await rates.quote('EUR');
    expect(probe.calls).toBe(2);
  });
});
