import { existsSync } from 'node:fs';
import { describeEachDatabase } from '../support/databases';
import { ledgerProject } from './ledger-project';
import { Project, failed, succeeded } from './project';

const SQLITE = { type: 'better-sqlite3', database: 'absent.db' };

/** One entity whose stored getter has these names. */
function projectWith(entity: string, field: string, input: string): Project {
  return new Project().configure(SQLITE, `[require('./entity')]`).write(
    'entity.js',
    `const { Entity, PrimaryColumn } = require('typeorm');
     const { Computed, Reactive } = require('typeorm-computed');
     const [name, field, input] = ${JSON.stringify([entity, field, input])};
     const { [name]: Class } = { [name]: class { get [field]() { return 1; } } };
     const { prototype } = Class;
     PrimaryColumn('integer')(prototype, 'end');
     const decorate = Computed({ dependsOn: [input], store: { type: 'integer' } });
     const getter = Object.getOwnPropertyDescriptor(prototype, field);
     Object.defineProperty(prototype, field, decorate(prototype, field, getter) ?? getter);
     module.exports = Reactive()(Class);
     Entity()(module.exports);`,
  );
}

describeEachDatabase('graph', (database) => {
  test('has an edge for each input, filter and counted relation', async () => {
    const { stdout } = await ledgerProject((await database.create()).options).cli(
      'graph',
      '--json',
    );
    const { nodes, edges } = JSON.parse(stdout);
    const into = (field) =>
      edges
        .filter(({ to }) => to === field)
        .map(({ from, role, via }) => `${role} ${from} ${via}`.trim())
        .sort();

    expect(into('Folder.path')).toEqual(['input Folder.name', 'input Folder.path parent']);
    expect(into('Folder.own')).toEqual([
      'sum Entry.amount entries',
      'where Entry.deletedAt entries',
      'where Entry.posted entries',
    ]);
    expect(into('Folder.size')).toEqual(['count Entry.* entries', 'where Entry.deletedAt entries']);
    expect(nodes).toContainEqual({
      id: 'Folder.own',
      entity: 'Folder',
      field: 'own',
      kind: 'rollup',
    });
  });
});

test('graph needs no database, and keeps names as text', async () => {
  const project = projectWith('A"]<b>', '`x`|y\n', 'end');
  expect(await project.cli('graph')).toEqual(
    succeeded(
      'flowchart LR',
      '  subgraph e0 ["A#34;#93;#60;b#62;"]',
      '    n0["end"]',
      '    n1(["#96;x#96;#124;y#10;"])',
      '  end',
      '  n0 --> n1',
    ),
  );
  expect(existsSync(project.path('absent.db'))).toBe(false);
});

test('graph reports a wrong definition', async () => {
  expect(await projectWith('A', 'b', 'ent').cli('graph')).toEqual(failed("Did you mean 'end'?"));
});
