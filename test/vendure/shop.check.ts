import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { ModuleKind, ScriptTarget, transpileModule } from 'typescript';
import { devDependencies } from '../../package.json';
import { blocksOf } from '../docs/pages';
import { type Place, type Rows, describeEachDatabase } from '../support/databases';
import { ROOT } from '../support/root';

const SLOW_MS = 900_000;
const project = fs.mkdtempSync(join(tmpdir(), 'typeorm-computed-vendure-'));
afterAll(() => fs.rmSync(project, { recursive: true, force: true }));

const write = (file: string, text: string) => fs.writeFileSync(join(project, file), text);

function run(command: string, args: string[], variables = {}): void {
  const env = { ...process.env, VENDURE_DISABLE_TELEMETRY: 'true', ...variables };
  try {
    execFileSync(command, args, { cwd: project, env, stdio: 'pipe', timeout: SLOW_MS });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

beforeAll(() => {
  run('npm', ['pack', ROOT]);
  const [tarball] = fs.readdirSync(project);
  write('package.json', '{}');
  // No install script runs, because a dependency's script may report the install to its makers.
  const install = ['install', '--prefer-offline', '--ignore-scripts', '--no-audit'];
  const others = ['pg', '@types/node'].map((name) => `${name}@${devDependencies[name]}`);
  run('npm', [...install, '@vendure/core@~3.7.0', 'typeorm@0.3', `./${tarball}`, ...others]);
  // Compiling the driver again would take minutes.
  for (const name of ['better-sqlite3', 'bindings', 'file-uri-to-path']) {
    const folder = join('node_modules', name);
    fs.cpSync(join(ROOT, folder), join(project, folder), { recursive: true });
  }

  fs.cpSync(join(__dirname, 'project'), project, { recursive: true });
  const [plugin, config] = blocksOf('docs/vendure.md', 'typescript');
  write('gift-wrap.ts', plugin);
  write('vendure-config.ts', config);
  const compilerOptions = {
    target: 'es2019',
    module: 'node16',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    outDir: 'out',
  };
  write('tsconfig.json', JSON.stringify({ compilerOptions }));
  run(join(ROOT, 'node_modules/.bin/tsc'), []);
}, SLOW_MS);

describeEachDatabase('a Vendure shop', (database) => {
  let place: Place;
  let before: Record<string, Rows>;
  let columnsBefore: string[];

  /** Runs a script of the project in a process of its own, and returns what it reports. */
  function step(script: string, ...args: string[]) {
    fs.rmSync(join(project, 'result.json'), { force: true });
    const SHOP_DATABASE = JSON.stringify(place.options);
    run(process.execPath, [`out/${script}.js`, ...args], { SHOP_DATABASE });
    return JSON.parse(fs.readFileSync(join(project, 'result.json'), 'utf8'));
  }

  async function columns(): Promise<string[]> {
    const rows = await place.bare(
      database.name === 'sqlite'
        ? `SELECT t.name || '.' || c.name AS name FROM sqlite_master t, pragma_table_info(t.name) c
           WHERE t.type = 'table'`
        : `SELECT table_name || '.' || column_name AS name FROM information_schema.columns
           WHERE table_schema = current_schema()`,
    );
    return rows.map(({ name }) => name as string);
  }

  async function contents(): Promise<Record<string, Rows>> {
    const tables: Record<string, Rows> = {};
    for (const table of ['order', 'order_line', 'gift_wrap', 'product_variant_price']) {
      tables[table] = await place.bare(`SELECT * FROM "${table}" ORDER BY id`);
    }
    return tables;
  }

  async function expectTotals(unitCounts: number[], costs: number[]): Promise<void> {
    const pairs = async (sql: string) =>
      (await place.bare(sql)).map(({ kept, summed }) => [kept, Number(summed)]);
    expect(
      await pairs(`SELECT "unitCount" AS kept,
        (SELECT coalesce(sum(quantity), 0) FROM order_line WHERE "orderId" = o.id) AS summed
        FROM "order" o ORDER BY id`),
    ).toEqual(unitCounts.map((each) => [each, each]));
    expect(
      await pairs('SELECT cost AS kept, price * sheets AS summed FROM gift_wrap ORDER BY id'),
    ).toEqual(costs.map((each) => [each, each]));
  }

  beforeAll(async () => {
    fs.rmSync(join(project, 'out/migrations'), { recursive: true, force: true });
    place = await database.create();
    step('fill');
    before = await contents();
    columnsBefore = await columns();

    const generated = step('migrate', 'generate');
    const { outputText } = transpileModule(fs.readFileSync(join(project, generated), 'utf8'), {
      compilerOptions: { module: ModuleKind.CommonJS, target: ScriptTarget.ES2019 },
    });
    fs.mkdirSync(join(project, 'out/migrations'));
    write(`out/migrations/${basename(generated, '.ts')}.js`, outputText);
    expect(step('migrate', 'run')).toEqual([expect.stringMatching(/^Totals\d+$/)]);
  }, SLOW_MS);

  test('the migration keeps every column and every value', async () => {
    expect(before.gift_wrap).toMatchObject([
      { orderId: 1, packerId: 41, price: 250 },
      { orderId: 2, packerId: 42, price: 199 },
    ]);
    expect(before.order_line).toHaveLength(3);
    const after = await columns();
    expect(columnsBefore.filter((column) => !after.includes(column))).toEqual([]);
    expect(await contents()).toMatchObject(before);
  });

  test('it computes the existing rows, and leaves nothing to migrate', async () => {
    await expectTotals([5, 7, 0], [500, 597]);
    expect(step('migrate', 'generate')).toBeNull();
  });

  describe('after a day of trade', () => {
    let seen: Record<string, unknown>;
    beforeAll(() => void (seen = step('trade')), SLOW_MS);

    test("an order's rollup follows Vendure's services and transactions", () => {
      expect(seen.unitCounts).toEqual([15, 19, 16].map((n) => ({ returned: n, loaded: n })));
      expect(seen.rolledBack).toBe('Gave up at 107');
    });

    test('the reactive entity is hydrated, tracked and saved', () => {
      expect(seen.hydrated).toEqual({ cost: 500, unitCount: 16, lines: 2 });
      expect(seen.costs).toEqual([1250, 1250, 480]);
    });

    test('its JSON has the stored field and the @Calculated() one', () => {
      expect(seen.json).toMatchObject({ orderId: 3, price: 120, cost: 480, isFree: false });
    });

    test("it is copied by create() and by Vendure's constructor", () => {
      expect(seen.copies).toEqual(Array(2).fill({ price: 120, cost: 480 }));
    });

    test("the manual's limit is real, and its remedy works", () => {
      expect(seen.innerOrders).toEqual([null, 1]);
    });

    test('SQL and verify agree with the stored values', async () => {
      await expectTotals([16, 7, 0, 4, 4, 4], [1250, 597, 480]);
      expect(seen.verified).toEqual({ checked: 9, mismatches: [] });
    });
  });
});
