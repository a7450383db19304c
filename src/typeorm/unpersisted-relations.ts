import type { Subject } from 'typeorm/persistence/Subject';
import type { RelationMetadata } from './metadata-types';
import { defineProcessPatches } from './patcher';

const unpersisted = new WeakSet<RelationMetadata>();

const applyPatches = defineProcessPatches({
  'SubjectChangedColumnsComputer.computeDiffRelationalColumns'(
    _,
    [, subject]: [unknown, Subject],
    stock: () => void,
  ) {
    stock();
    subject.changeMaps = subject.changeMaps.filter(
      ({ relation }) => !relation || !unpersisted.has(relation),
    );
  },
});

/** Makes `save` leave the relation's join column alone, like `persistence: false` on both sides. */
export function stopPersisting(relation: RelationMetadata): void {
  applyPatches();
  relation.persistenceEnabled = false;
  if (relation.inverseRelation) relation.inverseRelation.persistenceEnabled = false;
  unpersisted.add(relation);
}
