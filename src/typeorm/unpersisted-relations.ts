import type { Subject } from 'typeorm/persistence/Subject';
import { SubjectChangedColumnsComputer } from 'typeorm/persistence/SubjectChangedColumnsComputer';
import type { RelationMetadata } from './metadata-types';
import { wrapMethod } from './object-hooks';

const unpersisted = new WeakSet<RelationMetadata>();
let isInstalled = false;

/** As `persistence: false` on both sides would: `save` then leaves the relation's column alone. */
export function stopPersisting(relation: RelationMetadata): void {
  relation.persistenceEnabled = false;
  if (relation.inverseRelation) relation.inverseRelation.persistenceEnabled = false;
  unpersisted.add(relation);
  if (isInstalled) return;
  isInstalled = true;
  // TypeORM 0.3 ignores that option on the side with the join column, and would send an empty UPDATE.
  wrapMethod(
    SubjectChangedColumnsComputer.prototype,
    'computeDiffRelationalColumns',
    (_, [, subject]: [unknown, Subject], stock) => {
      stock();
      subject.changeMaps = subject.changeMaps.filter(
        (change) => !change.relation || !unpersisted.has(change.relation),
      );
    },
  );
}
