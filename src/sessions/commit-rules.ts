import type { EntityManager, ObjectLiteral } from 'typeorm';
import { batchesOf } from '../engine/batches';
import type { Codecs } from '../engine/context';
import { describeId, keyOf } from '../engine/row';
import { groupBy } from '../graph/collections';
import type { Field, Graph } from '../graph/model';
import { checkProperties, hasRules } from '../reactive/rules';
import type { RecordedChange } from './changes';
import { holderOf } from './fresh-objects';

/** TypeORM joins composite ids with OR, and SQLite limits the depth of an expression. */
const IDS_PER_QUERY = 200;

export function fieldsWithRules({ fields }: Graph): Set<Field> {
  return new Set(
    fields.filter(({ entity, metadata: { embeddedMetadata, propertyName } }) => {
      const family = [entity, ...entity.childEntityMetadatas].map(({ target }) => target);
      const classes = embeddedMetadata ? [embeddedMetadata.type] : family;
      return classes.some((each) => typeof each === 'function' && hasRules(each, propertyName));
    }),
  );
}

/** Checks the rules of stored fields on whole entities, because a rule may read other columns. */
export async function checkRules(
  manager: EntityManager,
  changes: readonly RecordedChange[],
  codecs: Codecs,
): Promise<void> {
  for (const [{ target, columns }, ofEntity] of groupBy(changes, ({ entity }) => entity)) {
    const { table } = ofEntity[0].field;
    const byKey = groupBy(ofEntity, ({ key }) => key);
    const hidden = columns.filter(({ isSelect }) => !isSelect);
    for (const rows of batchesOf(byKey.values(), IDS_PER_QUERY)) {
      const entities = await manager
        .createQueryBuilder<ObjectLiteral>(target, 'row')
        .addSelect(hidden.map(({ propertyPath }) => `row.${propertyPath}`))
        .withDeleted()
        .whereInIds(rows.map(([{ id }]) => id))
        .getMany();
      for (const entity of entities) {
        // A key made of relations isn't loaded with the entity; then every changed field is checked.
        const own = byKey.get(keyOf(table, entity, codecs)!);
        const label = own ? describeId(own[0].id) : 'a row';
        for (const { metadata } of new Set((own ?? rows.flat()).map(({ field }) => field))) {
          await checkProperties(holderOf(entity, metadata)!, [metadata.propertyName], label);
        }
      }
    }
  }
}
