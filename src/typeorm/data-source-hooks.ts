// These two hooks see every data source of the process, wrapped or not.
import type { DataSource, EntityManager } from 'typeorm';
import { defineProcessPatches } from './patcher';

type Listener = (dataSource: DataSource) => void;

let onConstructed: Listener;
let onMetadataBuilt: Listener;

const patchConstruction = defineProcessPatches({
  'DataSource.createEntityManager'(dataSource: DataSource, _, stock: () => EntityManager) {
    if (dataSource.manager) return stock();
    // Only the constructor calls this before there is a manager. The listener needs one.
    const manager = stock();
    onConstructed(Object.assign(dataSource, { manager }));
    return manager;
  },
});

const patchMetadataBuilding = defineProcessPatches({
  async 'DataSource.buildMetadatas'(dataSource: DataSource, _, stock: () => Promise<void>) {
    await stock();
    onMetadataBuilt(dataSource);
  },
});

/** Calls `listener` inside each constructor, when the options, the driver and the manager are set. */
export function hookEveryConstruction(listener: Listener): void {
  onConstructed = listener;
  patchConstruction();
}

/** Calls `listener` in each `initialize()`, when the metadata exists and no migration has run yet. */
export function hookEveryMetadataBuild(listener: Listener): void {
  onMetadataBuilt = listener;
  patchMetadataBuilding();
}
