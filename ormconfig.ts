import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { withComputed } from 'typeorm-computed';
import { Account } from './src/entities/account';
import { CostLine } from './src/entities/cost-line';
import { Payment } from './src/entities/payment';

export default withComputed(
  new DataSource({
    type: 'better-sqlite3',
    database: process.env.DATABASE_FILE ?? join(__dirname, 'accounts.db'),
    enableWAL: true,
    entities: [Account, CostLine, Payment],
    migrations: [join(__dirname, 'migrations', '*.ts')],
  }),
);
