// A day in the migrated shop. It reports what it saw, and the check judges that.
import * as vendure from '@vendure/core';
import { DataSource } from 'typeorm';
import { verify } from 'typeorm-computed';
import { GiftWrap } from './gift-wrap';
import { report } from './report';
import { config } from './vendure-config';

report(async () => {
  const app = await vendure.bootstrap(config);
  const ctx = await app.get(vendure.RequestContextService).create({ apiType: 'admin' });
  const connection = app.get(vendure.TransactionalConnection);
  const orders = app.get(vendure.OrderService);
  const hydrator = app.get(vendure.EntityHydrator);
  const wraps = connection.getRepository(ctx, GiftWrap);

  const unitCounts: unknown[] = [];
  const change = async (work: (ctx: vendure.RequestContext) => Promise<unknown>) => {
    const returned = (await connection.withTransaction(ctx, work)) as vendure.Order;
    const loaded = await orders.findOne(ctx, 1);
    unitCounts.push({ returned: returned.unitCount, loaded: loaded!.unitCount });
  };
  await change((ctx) => orders.addItemToOrder(ctx, 1, 3, 10));
  await change((ctx) => orders.adjustOrderLine(ctx, 1, 1, 6));
  await change((ctx) => orders.removeItemFromOrder(ctx, 1, 2));
  const rolledBack = await connection
    .withTransaction(ctx, async (ctx) => {
      await orders.addItemToOrder(ctx, 2, 3, 100);
      throw new Error(`Gave up at ${(await orders.findOne(ctx, 2))!.unitCount}`);
    })
    .catch((error) => error.message);
  await Promise.all(
    [1, 2, 3].map(async (variant) => {
      const { id } = await orders.create(ctx);
      await connection.withTransaction(ctx, (ctx) => orders.addItemToOrder(ctx, id, variant, 4));
    }),
  );

  const wrap = await wraps.findOneByOrFail({ id: 1 });
  await hydrator.hydrate(ctx, wrap, { relations: ['order'] });
  // This time the hydrator merges into the order that is there, its stored field included.
  await hydrator.hydrate(ctx, wrap, { relations: ['order.lines', 'order.surcharges'] });
  const { cost, order } = wrap;
  const hydrated = { cost, unitCount: order.unitCount, lines: order.lines.length };
  wrap.sheets = 5;
  const costBeforeSave = wrap.cost;
  await wraps.save(wrap);
  const created = await wraps.save(
    new GiftWrap({ orderId: 3, price: 120, sheets: 4, inner: wrap }),
  );
  const copies = [wraps.create(created), new GiftWrap(created)];

  const outer = await wraps.findOneOrFail({ where: { id: 3 }, relations: { inner: true } });
  await hydrator.hydrate(ctx, outer, { relations: ['inner.order'] as never });
  const innerOrders = [outer.inner!.order?.id];
  await hydrator.hydrate(ctx, outer.inner!, { relations: ['order'] });
  innerOrders.push(outer.inner!.order?.id);

  const verified = await verify(app.get(DataSource));
  await app.close();
  return {
    unitCounts,
    rolledBack,
    hydrated,
    costs: [costBeforeSave, wrap.cost, created.cost],
    copies: copies.map(({ price, cost }) => ({ price, cost })),
    innerOrders,
    json: { ...outer, inner: undefined },
    verified,
  };
});
