// Every method of TypeORM that this library replaces, as `Holder.method`, and why. `patcher.ts`
// applies the patches, and accepts no key that is missing here.
import { DataSource, FindOperator, InsertQueryBuilder, QueryBuilder } from 'typeorm';
import { SelectQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import { Subject } from 'typeorm/persistence/Subject';
import { SubjectChangedColumnsComputer } from 'typeorm/persistence/SubjectChangedColumnsComputer';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { ReturningResultsEntityUpdator } from 'typeorm/query-builder/ReturningResultsEntityUpdator';
import { PlainObjectToNewEntityTransformer } from 'typeorm/query-builder/transformer/PlainObjectToNewEntityTransformer';
import { RawSqlResultsToEntityTransformer } from 'typeorm/query-builder/transformer/RawSqlResultsToEntityTransformer';
import { ObjectUtils } from 'typeorm/util/ObjectUtils';
import { TreeRepositoryUtils } from 'typeorm/util/TreeRepositoryUtils';

/**
 * Methods that are replaced for the whole process, once a wrapped data source needs them. TypeORM
 * creates these objects internally, so we can't reach the ones of a single data source. For any
 * other data source, each patch only calls the stock method.
 *
 * The first two come earlier, because their job is to find data sources that aren't wrapped yet.
 */
export const PROCESS_PATCHES = {
  // data-source-hooks.ts
  'DataSource.createEntityManager': {
    holder: DataSource.prototype,
    reason:
      'A framework that is given options calls the constructor itself. The constructor calls this method as soon as the driver exists.',
  },
  'DataSource.buildMetadatas': {
    holder: DataSource.prototype,
    reason:
      'A data source with stored fields that was never wrapped must say so, or it would load outdated values, and generate migrations without triggers.',
  },

  // load-hooks.ts
  'RawSqlResultsToEntityTransformer.transform': {
    holder: RawSqlResultsToEntityTransformer.prototype,
    reason:
      'TypeORM loads a row by assigning to the entity. Those assignments must skip validation, and afterLoad fires only when they are over.',
  },
  'TreeRepositoryUtils.buildChildrenEntityTree': {
    holder: TreeRepositoryUtils,
    reason:
      'A tree repository assigns the children after afterLoad has fired. That must count as loading, and not as a change.',
  },
  'TreeRepositoryUtils.buildParentEntityTree': {
    holder: TreeRepositoryUtils,
    reason:
      'A tree repository assigns the parent after afterLoad has fired. That must count as loading, and not as a change.',
  },

  // reload-hooks.ts
  'ObjectUtils.assign': {
    holder: ObjectUtils,
    reason:
      "BaseEntity.reload copies the fresh entity's properties with it. That must not be validated, or run the setter of a stored field.",
  },

  // criteria-hooks.ts
  'SelectQueryBuilder.buildWhere': {
    holder: SelectQueryBuilder.prototype,
    reason:
      'An entity that is used as find options must not be matched by its stored fields, which other writes may have changed.',
  },
  'QueryBuilder.createPropertyPath': {
    holder: QueryBuilder.prototype,
    reason:
      'The same goes for an entity in the criteria of an update, a delete or a query builder.',
  },

  // merge-hooks.ts
  'PlainObjectToNewEntityTransformer.groupAndTransform': {
    holder: PlainObjectToNewEntityTransformer.prototype,
    reason:
      'create, merge and preload fire no event. They must validate the copied values together and run computed setters, on related objects too.',
  },

  // find-operands.ts
  'FindOperator.transformValue': {
    holder: FindOperator.prototype,
    reason:
      "A transformer can't tell an operand from a value to store. LessThan(0.001) would be rounded to the scale of a decimal column, and miss 0.00.",
  },

  // save-phases.ts
  'Subject.recompute': {
    holder: Subject.prototype,
    reason:
      'A save copies every property of the entity before any event fires. That must not run stored getters, whose inputs may not be loaded.',
  },
  'Subject.createValueSetAndPopChangeMap': {
    holder: Subject.prototype,
    reason:
      "A save writes through query builders. Nothing else tells its validated values from the application's own under callListeners(false).",
  },
  'SubjectExecutor.recompute': {
    holder: SubjectExecutor.prototype,
    reason:
      'Comparing entities with their rows must not run stored getters. It also shows the entities that get no event: unchanged ones, and all under listeners: false.',
  },
  'SubjectExecutor.executeInsertOperations': {
    holder: SubjectExecutor.prototype,
    reason:
      'Validation must run after every before-listener and before the first statement. Subscribers run concurrently, and not at all under listeners: false.',
  },
  'SubjectExecutor.updateSpecialColumnsInPersistedEntities': {
    holder: SubjectExecutor.prototype,
    reason:
      'After the last statement and before any after-event, TypeORM assigns ids and defaults to the entities. Those assignments must not count as changes.',
  },
  'SubjectExecutor.updateSpecialColumnsInInsertedAndUpdatedEntities': {
    holder: SubjectExecutor.prototype,
    reason:
      'TypeORM assigns null to nullable columns that are undefined. After an update the row may hold a value there, so that null must be ignored.',
  },

  // query-builder-hooks.ts
  'InsertQueryBuilder.execute': {
    holder: InsertQueryBuilder.prototype,
    reason:
      "insert and upsert must validate under callListeners(false) too, and an event can't stop an upsert from overwriting stored fields.",
  },
  'UpdateQueryBuilder.execute': {
    holder: UpdateQueryBuilder.prototype,
    reason:
      "update must validate under callListeners(false) too, and an event can't drop computed fields without changing the caller's object.",
  },
  'ReturningResultsEntityUpdator.insert': {
    holder: ReturningResultsEntityUpdator.prototype,
    reason:
      'An insert merges generated values into the given entities before afterInsert fires. That merge must not be validated or count as a change.',
  },
  'ReturningResultsEntityUpdator.update': {
    holder: ReturningResultsEntityUpdator.prototype,
    reason:
      'An update merges generated values into the given entities before afterUpdate fires. That merge must not be validated or count as a change.',
  },

  // unpersisted-relations.ts
  'SubjectChangedColumnsComputer.computeDiffRelationalColumns': {
    holder: SubjectChangedColumnsComputer.prototype,
    reason:
      'TypeORM 0.3 ignores persistence: false on the side with the join column. When that column is a stored field, it would send an empty UPDATE.',
  },
} satisfies Record<string, { holder: object; reason: string }>;

/**
 * Methods that are replaced only on objects that belong to one data source with stored fields.
 *
 * Two more overrides don't go through the patcher:
 * - `sqlite-driver.ts` subclasses the SQLite query runner. Its `getStmt` binds the integers that
 *   TypeORM writes into the SQL, so that a prepared statement can be reused. It can also hand a read
 *   to a second connection.
 * - `postgres-signals.ts` replaces `emit` on a `pg` client, so that the application's listeners
 *   don't receive the notices that our triggers send.
 */
export const INSTANCE_PATCHES = {
  'DataSource.initialize':
    'No event follows start-up, when the entries that other programs left in the journal are computed.',
  'DataSource.destroy':
    'No event precedes shutdown, after which query runners must be released without further work.',
  'DataSource.buildMetadatas':
    'No event marks the moment when the metadata exists and no migration has run yet.',
  'DataSource.runMigrations':
    'The connection must be prepared before the transaction of a migration begins, and the triggers must be checked again afterwards.',
  'DataSource.undoLastMigration':
    "Reverting needs the same as running. On SQLite, foreign keys must be off, or rebuilding a table deletes its children's rows.",
  'DataSource.dropDatabase':
    'It fires no event, and leaves our PostgreSQL functions behind, which would clash with those of the next migration.',
  'DataSource.createEntityManager':
    "Every manager must be an instance of the data source's own subclass, which has the EntityManager patches.",

  'Driver.createQueryRunner':
    'Every statement passes through a query runner, so each runner gets the QueryRunner patches. On SQLite, each caller also needs a runner of its own.',
  'Driver.createSchemaBuilder': 'Each schema builder gets the SchemaBuilder patches.',

  'QueryRunner.query':
    "A write and its recomputation need one transaction. An event can't open one and be sure to close it after an error, and TypeORM 0.3 doesn't await query events on SQLite.",
  'QueryRunner.startTransaction':
    'The runner still believes that a transaction is open after a failed BEGIN or a raw COMMIT, and no event reports either.',
  'QueryRunner.beforeMigration':
    'No event says that a runner is about to change the schema, during which the triggers may differ from the entities.',
  'QueryRunner.release':
    'No event reports a release. A runner that other callers have joined must stay open, and an abandoned transaction must be rolled back.',

  'EntityManager.save':
    'No event surrounds the whole call, which must be atomic even under transaction: false, and is retried after a lost race.',
  'EntityManager.remove': 'It needs the same transaction and retry as save.',
  'EntityManager.softRemove': 'It needs the same transaction and retry as save.',
  'EntityManager.recover': 'It needs the same transaction and retry as save.',
  'EntityManager.transaction':
    'No event surrounds the callback. On SQLite, a global repository used inside it must join the transaction, or it would wait for it forever.',

  'SchemaBuilder.build':
    'synchronize fires no event of its own, and needs the connection prepared as for a migration.',
  'SchemaBuilder.executeSchemaSyncOperationsInProperOrder':
    'TypeORM knows nothing of triggers, and offers no way to add to the schema that synchronize and migration:generate compare, or to refuse a change.',

  'RelationLoader.enableLazyLoad':
    "TypeORM defines the accessor of a lazy relation on each entity that it creates. Assignments through it must invalidate the entity's caches.",
  'PropertyMetadata.getEntityValue':
    "A save compares even the columns that it can't write. An outdated stored field would cause an UPDATE, and raise the row's version.",
  'PropertyMetadata.setEntityValue':
    "TypeORM assigns related rows under relationLoadStrategy: 'query', and generated values of embedded objects, outside every other patch. That must count as loading. After a save, it also puts null into stored fields.",
} satisfies Record<string, string>;
