import { flush, rebuild, status } from 'typeorm-computed';
import type { Place } from '../../support/databases';
import type { Case } from './case';
import { Player } from './player';
import type { Field, Schema } from './schema';
import { inProcess } from './setting';

/**
 * Plays half of a case on an earlier release, and migrates. An old and a new server then take turns at the
 * other half, with a batch of the backfill after each step. Only the end is checked.
 */
export class DeploymentPlayer extends Player {
  protected override readonly backfill = 'background';

  /** Under `safeIntegers`, stock TypeORM takes every column of an existing SQLite table for NOT NULL. */
  constructor(subject: Case, place: Place) {
    super({ ...subject, setting: { ...subject.setting, safeIntegers: false } }, place);
  }

  override play(): Promise<void> {
    const { schema, setting, steps } = this.subject;
    const earlier = earlierRelease(schema, steps.length % 3);
    const half = Math.ceil(steps.length / 2);
    return inProcess(setting, setting.zone, async () => {
      await this.connected({ synchronize: true, schema: earlier }, async () => {
        for (const step of steps.slice(0, half)) await this.write(step, this.computed, false);
        await flush(this.computed);
      });
      this.log.push('migration');
      await this.connected({ synchronize: true }, async () => {
        await this.emptyUnfilled();
        for (const when of [
          'before start-up',
          'by the data source',
          'by a bare connection',
        ] as const)
          await this.createTriggers(when);
        const old = await this.dataSourceOf(earlier, false).initialize();
        for (const [index, step] of steps.slice(half).entries()) {
          this.log.push(index % 2 ? 'new server:' : 'old server:');
          await this.write(step, index % 2 ? this.computed : old, false);
          await this.fillOneBatch();
        }
        await flush(this.computed);
        await this.checkValues();
        await this.checkReports();
      });
    });
  }

  /** A getter's new version gives the same values, so a row that the backfill missed wouldn't show. */
  private async emptyUnfilled(): Promise<void> {
    const pending = this.subject.dialect === 'sqlite' ? 'state = 0' : 'writer >= 0';
    for (const { entity, field } of (await status(this.computed)).backfills ?? []) {
      const { tableName } = this.computed.getMetadata(entity);
      await this.stock.query(`UPDATE "${tableName}" SET "${field}" = NULL`);
    }
    await this.stock.query(`DELETE FROM typeorm_computed_v2_journal WHERE ${pending}`);
  }

  private async fillOneBatch(): Promise<void> {
    const stopping = new AbortController();
    const options = { signal: stopping.signal, onProgress: () => stopping.abort() };
    if (!(await status(this.computed)).backfills) return;
    await expect(rebuild(this.computed, options)).rejects.toThrow(/abort/);
  }
}

/** Every third field had another version, or else another order and no filter. */
function earlierRelease(schema: Schema, offset: number): Schema {
  const change = (field: Field): Field => {
    if ('formula' in field) return { ...field, version: 0 };
    const order = field.order?.map((key) => ({ ...key, direction: 'DESC' as const }));
    if ('per' in field) return { ...field, order: order!, where: [] };
    const aggregate = field.aggregate === 'every' ? 'some' : field.aggregate;
    return { ...field, aggregate, order, where: [], insertMissing: false };
  };
  return {
    ...schema,
    fields: schema.fields.map((field, index) => (index % 3 === offset ? change(field) : field)),
  };
}
