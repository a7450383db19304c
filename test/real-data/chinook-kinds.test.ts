import {
  Column,
  type DataSource,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Decimal, Rollup, Running, decimal, flush } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import type { Place } from '../support/databases';
import { describeWithData, readCsv } from '../support/shared-data';

const MONEY = decimal(10, 2);

@Entity()
class Customer {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Invoice, (invoice) => invoice.customer) invoices: Invoice[];
  @Rollup({ last: 'invoices.id', order: { day: 'ASC' }, store: { type: 'integer' } })
  readonly latestInvoice: number;
  @Rollup({ last: 'invoices.total', order: { day: 'ASC' }, store: MONEY })
  readonly latestTotal: Decimal;
}

@Entity()
class Revenue {
  @PrimaryColumn('text') country: string;
  @PrimaryColumn('text') month: string;
  @OneToMany(() => Invoice, (invoice) => invoice.revenue) invoices: Invoice[];
  @Rollup({ sum: 'invoices.total', insertMissing: true, store: MONEY }) readonly total: Decimal;
}

@Entity()
class Invoice {
  @PrimaryColumn('integer') id: number;
  @Column('date') day: string;
  @Column('text') country: string;
  @Column(MONEY) total: Decimal;
  @ManyToOne(() => Customer, (customer) => customer.invoices) customer: Customer;
  @Running({ sum: 'total', per: 'customer', order: { day: 'ASC' }, store: MONEY })
  readonly spent: Decimal;

  @Computed({ dependsOn: ['day'], store: { type: 'text' } }) get month(): string {
    return this.day.slice(0, 7);
  }
  @ManyToOne(() => Revenue, (revenue) => revenue.invoices, { createForeignKeyConstraints: false })
  @JoinColumn([
    { name: 'country', referencedColumnName: 'country' },
    { name: 'month', referencedColumnName: 'month' },
  ])
  revenue: Revenue;
}

@Entity()
class Genre {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
}

@Entity()
class Track {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Genre) genre: Genre;
}

@Entity()
class Playlist {
  @PrimaryColumn('integer') id: number;
  @ManyToMany(() => Track) @JoinTable({ name: 'listing' }) tracks: Track[];
  @Rollup({ list: 'tracks.genre.name', distinct: true, store: { type: 'simple-json' } })
  readonly genres: string[];
  @Rollup({ count: 'tracks', where: { genre: { name: 'Jazz' } } }) readonly jazzTracks: number;
}

const cents = (sql: string) => `CAST(round(100 * ${sql}) AS integer)`;

/** Pairs of queries: one reads the stored values, and the other works them out from the plain columns. */
const CHECKS = {
  "each customer's latest invoice": [
    `SELECT id AS customer, "latestInvoice" AS id, ${cents('"latestTotal"')} AS total FROM customer ORDER BY 1`,
    `SELECT "customerId" AS customer, id, ${cents('total')} AS total FROM (
      SELECT *, row_number() OVER (PARTITION BY "customerId" ORDER BY day DESC, id DESC) AS place FROM invoice) AS t
    WHERE place = 1 ORDER BY 1`,
  ],
  'running spend': [
    `SELECT id, ${cents('spent')} AS spent FROM invoice ORDER BY id`,
    `SELECT id, ${cents('sum(total) OVER (PARTITION BY "customerId" ORDER BY day, id)')} AS spent FROM invoice ORDER BY id`,
  ],
  'revenue by country and month': [
    `SELECT country, month, ${cents('total')} AS total FROM revenue WHERE total <> 0 ORDER BY 1, 2`,
    `SELECT country, substr(CAST(day AS text), 1, 7) AS month, ${cents('sum(total)')} AS total FROM invoice GROUP BY 1, 2 ORDER BY 1, 2`,
  ],
  'jazz tracks': [
    `SELECT id, "jazzTracks" AS tracks FROM playlist WHERE "jazzTracks" > 0 ORDER BY id`,
    `SELECT "playlistId" AS id, CAST(count(*) AS integer) AS tracks FROM listing JOIN track ON track.id = "trackId"
    JOIN genre ON genre.id = "genreId" WHERE name = 'Jazz' GROUP BY 1 ORDER BY 1`,
  ],
};

const GENRES = `SELECT "playlistId" AS id, name FROM listing JOIN track ON track.id = "trackId"
  JOIN genre ON genre.id = "genreId" GROUP BY 1, 2 ORDER BY 1, 2`;

describeWithData('chinook', (database) => {
  let place: Place;
  let dataSource: DataSource;

  async function expectToMatchSql() {
    for (const [name, [stored, independent]] of Object.entries(CHECKS)) {
      const expected = await place.bare(independent);
      expect(expected.length).toBeGreaterThan(1);
      expect({ [name]: await place.bare(stored) }).toEqual({ [name]: expected });
    }
    const genres = await place.bare(GENRES);
    for (const playlist of await dataSource.manager.find(Playlist))
      expect(playlist.genres).toEqual(
        genres.filter(({ id }) => id === playlist.id).map(({ name }) => name),
      );
  }

  beforeAll(async () => {
    place = await database.create();
    dataSource = await place.open([Customer, Revenue, Invoice, Genre, Track, Playlist]);
    const load = async (entity, name: string, toValues) => {
      const rows = readCsv(`chinook/${name}.csv`).map(toValues);
      while (rows.length > 0) await dataSource.manager.insert(entity, rows.splice(0, 900));
    };
    await load(Customer, 'Customer', (row) => ({ id: +row.CustomerId }));
    await load(Invoice, 'Invoice', (row) => ({
      id: +row.InvoiceId,
      day: row.InvoiceDate.slice(0, 10),
      country: row.BillingCountry,
      total: row.Total,
      customer: { id: +row.CustomerId },
    }));
    await load(Genre, 'Genre', (row) => ({ id: +row.GenreId, name: row.Name }));
    await load(Track, 'Track', (row) => ({ id: +row.TrackId, genre: { id: +row.GenreId } }));
    await load(Playlist, 'Playlist', (row) => ({ id: +row.PlaylistId }));
    await load('listing', 'PlaylistTrack', (row) => ({
      playlistId: +row.PlaylistId,
      trackId: +row.TrackId,
    }));
  });

  test('has the latest invoices, running spend, revenue and genres that SQL gives', async () => {
    await expectToMatchSql();
    expect(await place.bare(`SELECT ${cents('sum(total)')} AS total FROM revenue`)).toEqual([
      { total: 232860 },
    ]);
  });

  test('still has them after invoices are back-dated and moved, and genres are merged', async () => {
    await dataSource.manager.update(Invoice, [400, 412], { day: '2020-06-01' });
    await dataSource.manager.update(Invoice, 7, { customer: { id: 1 }, country: 'Iceland' });
    await dataSource.manager.delete(Invoice, [1, 411]);
    await dataSource.manager.update(Genre, { name: 'Blues' }, { name: 'Jazz' });
    await place.bare('UPDATE invoice SET total = total + 1 WHERE id % 9 = 0');
    await place.bare('DELETE FROM track WHERE "genreId" = 1');
    await flush(dataSource);
    await expectToMatchSql();
    await assertComputed(dataSource);
  });
});
