import { Max } from 'class-validator';
import { getMetadataArgsStorage } from 'typeorm';
import { storedDefinitionsOf } from '../../src/fields/registry';
import { Computed, Memo, Reactive, Rollup } from 'typeorm-computed';
import { createBare, markSaved, unchecked, writeStored } from '../../src/reactive/persistence';
import { checkProperties, hasRules } from '../../src/reactive/rules';

const store = { type: 'integer' } as const;
let runs = 0;

@Reactive()
class Base {
  @Max(10) own = 1;
  children!: Base[];
  @Rollup({ count: 'children' }) @Max(3) readonly size!: number;

  @Computed({ dependsOn: ['own', 'size'], store }) get total(): number {
    return this.own + this.size;
  }
  @Computed() get double() {
    runs++;
    return this.total * 2;
  }
  @Memo() plus(extra: number) {
    return this.own + extra;
  }
}

@Reactive()
class Derived extends Base {
  @Computed({ dependsOn: ['own'], store, version: 2 }) override get total(): number {
    return -this.own;
  }
}

describe('stored definitions', () => {
  it('are inherited as they are, unless redeclared', () => {
    const [size, total] = storedDefinitionsOf(Derived);
    expect(size).toBe(storedDefinitionsOf(Base)[0]);
    expect(size).toMatchObject({ kind: 'rollup', aggregate: 'count', path: 'children', store });
    expect(total).toMatchObject({ kind: 'getter', dependsOn: ['own'], version: 2 });
    expect(storedDefinitionsOf(Date)).toEqual([]);
  });

  it('declare columns that TypeORM never writes', () => {
    const columns = getMetadataArgsStorage().filterColumns(Base);
    const options = { type: 'integer', insert: false, update: false, nullable: true };
    expect(columns.map((column) => column.options)).toEqual([options, options]);
  });
});

describe('a bare object', () => {
  it('has no checks and no caches', () => {
    const bare = createBare(class extends Base {});
    Object.assign(bare, { own: 50, size: 1 });
    expect([bare.double, bare.plus(1)]).toEqual([102, 51]);
    Object.assign(bare, { own: 60, total: 7 });
    expect([bare.double, bare.plus(1)]).toEqual([14, 61]);
    expect(() => (new Base().own = 50)).toThrow('Base.own');
  });
});

describe("the database's values", () => {
  it('arrive in any order, reach dependent caches and can be taken back', async () => {
    const object = new Base();
    markSaved(object);
    writeStored(object, 'total', 100);
    writeStored(object, 'size', 2);
    expect(object.double).toBe(200);

    await Promise.resolve();
    object.own = 5;
    const undos = [
      markSaved(object),
      writeStored(object, 'total', 300),
      writeStored(object, 'size', 3),
    ];
    expect(object.double).toBe(600);
    for (const undo of undos.reverse()) undo();
    expect([object.size, object.double]).toEqual([2, 14]);
  });

  it('rerun nothing when they are the same', () => {
    const object = new Base();
    writeStored(object, 'total', 100);
    void object.double;
    runs = 0;
    writeStored(object, 'total', 100);
    expect([object.double, runs]).toEqual([200, 0]);
  });

  it('are simply assigned to a plain object', () => {
    const plain = {};
    const undo = writeStored(plain, 'total', 4);
    expect(plain).toEqual({ total: 4 });
    undo();
    expect(plain).toStrictEqual({});
  });
});

describe('rules on request', () => {
  it('are skipped in unchecked()', () => {
    const object = new Base();
    unchecked(() => (object.own = 99));
    expect(object.own).toBe(99);
  });

  it('run for just the named properties, and name the row', async () => {
    const bare = Object.assign(createBare(Derived), { own: 99, size: 4 });
    expect([hasRules(Derived, 'size'), hasRules(Derived, 'total')]).toEqual([true, false]);
    await expect(checkProperties(bare, ['size'], 'row 7')).rejects.toThrow(
      /^Derived.size of row 7 can't be 4: size must not be greater than 3\.$/,
    );
  });
});

describe('a loaded chain 20,000 deep', () => {
  @Reactive()
  class Link {
    weight = 1;
    constructor(public parent: Link | null) {}
    @Computed({ dependsOn: ['weight', 'parent.depth'], store }) get depth(): number {
      return this.weight + (this.parent?.depth ?? 0);
    }
    @Computed() get label() {
      return `depth ${this.depth}`;
    }
  }

  it.each(['new', 'saved'])('of %s objects overflows no stack', (kind) => {
    const links = [new Link(null)];
    while (links.length < 20_000) links.push(new Link(links.at(-1)!));
    if (kind === 'saved')
      links.forEach((link, at) => [markSaved(link), writeStored(link, 'depth', at + 1)]);

    expect(links[19_999].depth).toBe(20_000);
    links[0].weight = 2;
    expect(links[15_000].depth).toBe(15_002);
    expect(links[12_000].label).toBe('depth 12002');
    links[0].weight = 3;
    expect(links[12_000].label).toBe('depth 12003');
    expect(links[19_999].depth).toBe(20_002);
  });
});
