// The shop as it was before it adopted the library.
import * as vendure from '@vendure/core';
import { EntityId, LanguageCode, Money, Order, VendureEntity, VendurePlugin } from '@vendure/core';
import type { DeepPartial, ID } from '@vendure/core';
import { Column, DataSource, Entity, ManyToOne } from 'typeorm';
import { report } from './report';
import { shopConfig } from './shop-config';

@Entity()
class GiftWrap extends VendureEntity {
  constructor(input?: DeepPartial<GiftWrap>) {
    super(input);
  }

  @ManyToOne(() => Order) order!: Order;
  @ManyToOne(() => GiftWrap) inner!: GiftWrap | null;
  @EntityId() orderId!: ID;
  @EntityId({ nullable: true }) packerId!: ID | null;
  @Money() price!: number;
  @Column('integer') sheets!: number;
}

@VendurePlugin({ entities: [GiftWrap], compatibility: '^3.7.0' })
class GiftWrapPlugin {}

report(async () => {
  const app = await vendure.bootstrap({
    ...shopConfig,
    dbConnectionOptions: { ...shopConfig.dbConnectionOptions, synchronize: true },
    plugins: [GiftWrapPlugin],
  });
  await app.get(vendure.Populator).populateInitialData({
    defaultLanguage: LanguageCode.en,
    defaultZone: 'Europe',
    countries: [{ name: 'Austria', code: 'AT', zone: 'Europe' }],
    taxRates: [{ name: 'Standard', percentage: 20 }],
    shippingMethods: [],
    paymentMethods: [],
    collections: [],
  });
  const ctx = await app.get(vendure.RequestContextService).create({ apiType: 'admin' });

  const variants: ID[] = [];
  for (const name of ['tea', 'cup', 'pot']) {
    const translations = [{ languageCode: LanguageCode.en, name, slug: name, description: '' }];
    const product = await app.get(vendure.ProductService).create(ctx, { translations });
    const [variant] = await app
      .get(vendure.ProductVariantService)
      .create(ctx, [
        { productId: product.id, sku: name, price: 500, stockOnHand: 1000, translations },
      ]);
    variants.push(variant.id);
  }

  const orders = app.get(vendure.OrderService);
  for (const quantities of [[2, 3], [7], []]) {
    const { id } = await orders.create(ctx);
    for (const [index, quantity] of quantities.entries()) {
      await orders.addItemToOrder(ctx, id, variants[index], quantity);
    }
  }
  await app
    .get(DataSource)
    .manager.save([
      new GiftWrap({ orderId: 1, packerId: 41, price: 250, sheets: 2 }),
      new GiftWrap({ orderId: 2, packerId: 42, price: 199, sheets: 3 }),
    ]);
  await app.close();
});
