// Writes entries, and prints the id of each once its promise has resolved.
// Arguments: the compiled entities, the data source's options as JSON, the first id, how many.
const { writeSync } = require('node:fs');
const { DataSource } = require('typeorm');
const { withComputed } = require('typeorm-computed');

const [entities, options, first, count] = process.argv.slice(2);
const { Entry, Folder, LEDGER } = require(entities);

async function main() {
  const dataSource = withComputed(new DataSource({ ...JSON.parse(options), entities: LEDGER }));
  await dataSource.initialize();
  for (let id = Number(first); id < Number(first) + Number(count); id++) {
    const entry = { id, quantity: 1, price: id % 7, folderId: 2 + (id % 2) };
    if (id % 3 > 0) {
      await dataSource.manager.save(Entry, entry);
    } else {
      await dataSource.transaction(async (manager) => {
        await manager.update(Folder, 3, { parentId: id % 2 ? 9 : 2 });
        await manager.insert(Entry, entry);
      });
    }
    writeSync(1, `${id}\n`);
  }
  await dataSource.destroy();
}

main();
