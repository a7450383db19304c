import { DefaultLogger, LogLevel, type VendureConfig } from '@vendure/core';

export const shopConfig: VendureConfig = {
  apiOptions: { hostname: '127.0.0.1', port: 0 },
  authOptions: { superadminCredentials: { identifier: 'owner', password: 'only-for-this-check' } },
  paymentOptions: { paymentMethodHandlers: [] },
  logger: new DefaultLogger({ level: LogLevel.Error }),
  dbConnectionOptions: {
    ...JSON.parse(process.env.SHOP_DATABASE!),
    logging: false,
    migrations: [`${__dirname}/migrations/*.js`],
  },
};
