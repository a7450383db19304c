import { join } from 'node:path';
import ts from 'typescript';

const MODEL = `
import { In, MoreThan, type Relation } from 'typeorm';
import { Computed, Decimal, Memo, Reactive, Rollup, Running, assign, decimal, invalidate, override }
  from '../../src/browser';

const store = decimal(14, 2);
class Address { city!: string; floor!: number }
class Tag { name!: string; accounts!: Promise<Account[]> }
class Line {
  amount!: Decimal; posted!: boolean; at!: Date; address!: Address; account!: Relation<Account>;
}
@Reactive()
class Account {
  name!: string; address!: Address; private secret!: number;
  parent?: Account | null; children!: Relation<Account[]>; lines!: Line[]; tags!: Promise<Tag[]>;
  @Memo() times(factor: number): number { return factor; }
`;

const VALID = [
  `@Rollup({ sum: 'lines.amount', where: { posted: true, amount: MoreThan(1), at: new Date() }, store }) a!: Decimal;`,
  `@Rollup({ count: 'children.lines', where: [{ posted: true }, { address: { city: In(['x']) } }] }) b!: number;`,
  `@Rollup({ max: 'lines.address.floor', where: { posted: true }, store }) c!: Decimal;`,
  `@Rollup({ countDistinct: 'tags.accounts.lines.account.name', store }) d!: number;`,
  `@Rollup({ avg: 'children.e', store }) e!: Decimal;`,
  `@Computed({ dependsOn: ['name', 'parent.f', 'address.city', 'tags.name'], store }) get f(): string { return ''; }`,
  `@Computed({ dependsOn: ['secret' as string], store, version: 2 }) get g() { return this.secret; }`,
  `@Computed({ dependsOn: [], store }) get h(): any { return 1; }`,
  `@Computed() get i() { return this.name; } set i(value) { this.name = value; }`,
  `@Computed({ ttl: 5, json: true, dependsOn: ['name'] }) get j() { return Promise.resolve(1); }`,
  `@Memo({ key: (id: number) => id, dependsOn: ['parent.name'] }) async k(id: number) { return id; }`,
  `@Memo() static get l() { return 1; }`,
  `@Rollup({ last: 'lines.amount', order: { at: 'DESC', address: { floor: { direction: 'ASC', nulls: 'FIRST' } } }, store }) m1!: Decimal;`,
  `@Rollup({ some: 'lines', where: { account: { parent: { name: 'x' } } } }) m2!: boolean;`,
  `@Rollup({ every: 'lines', where: { posted: true }, insertMissing: true }) m3!: boolean;`,
  `@Rollup({ list: 'tags.name', distinct: true, limit: 3, separator: ', ', order: { name: -1 }, store }) m4!: string;`,
  `@Running({ sum: 'address.floor', per: ['parent', 'name'], order: { name: 'ASC' }, where: { parent: { name: 'x' } }, store }) m5!: Decimal;`,
  `@Running({ count: true, order: { name: 'asc' } }) m6!: number;`,
  `@Computed({ dependsOn: ['name'], changesAt: (it: Account) => new Date(it.name), store }) get m7() { return 1; }`,
  `m() { const it = new Account(); assign(it, { name: 'x' }); override(it, 'i', 'x'); invalidate(it, 'times', [1]); invalidate(Account, 'l'); }`,
];

const missing = (name: string, place: string) =>
  `There is no public property '${name}' for ${place}`;
const INVALID: [code: string, message: string][] = [
  [
    `@Rollup({ sum: 'lines.amout', store }) n!: Decimal;`,
    missing('amout', "the path 'lines.amout'"),
  ],
  [`@Rollup({ count: 'childs' }) o!: number;`, missing('childs', "the path 'childs'")],
  [
    `@Rollup({ count: 'lines', where: { postd: true } }) p!: number;`,
    missing('postd', "the 'where'"),
  ],
  [
    `@Rollup({ sum: 'children.lines.amount', where: [{ name: 'x' }], store }) q!: Decimal;`,
    missing('name', "the 'where'"),
  ],
  [
    `@Rollup({ count: 'lines', where: { address: { town: 'x' } } }) r!: number;`,
    missing('town', "the 'where'"),
  ],
  [
    `@Computed({ dependsOn: ['name', 'parent.parent.nme'], store }) get s() { return 1; }`,
    missing('nme', "the path 'parent.parent.nme'"),
  ],
  [
    `@Computed({ dependsOn: ['tags.nam'], store }) get t() { return 1; }`,
    missing('nam', 'the path'),
  ],
  [
    `@Computed({ dependsOn: ['adress.city'] }) get u() { return 1; }`,
    missing('adress', 'the path'),
  ],
  [
    `@Computed({ dependsOn: ['name'], store }) get v() { return Promise.resolve(1); }`,
    'A stored getter must be synchronous',
  ],
  [`@Computed({ store }) get w() { return 1; }`, "'dependsOn' is missing"],
  [`@Rollup({ sum: 'lines.amount' }) x!: Decimal;`, "'store' is missing"],
  [`@Rollup({ sum: 'lines.amount', max: 'lines.amount', store }) y!: Decimal;`, 'No overload'],
  [
    `@Rollup({ first: 'lines.amount', order: { att: 'ASC' }, store }) y1!: Decimal;`,
    missing('att', "the 'order'"),
  ],
  [`@Rollup({ first: 'lines.amount', store }) y2!: Decimal;`, "'order' is missing"],
  [`@Rollup({ every: 'lines' }) y3!: boolean;`, "'where' is missing"],
  [
    `@Rollup({ some: 'lines', where: { account: { nme: 'x' } } }) y4!: boolean;`,
    missing('nme', "the 'where'"),
  ],
  [`@Rollup({ sum: 'lines.amount', limit: 3, store }) y5!: Decimal;`, 'No overload'],
  [
    `@Running({ count: true, per: 'parnt', order: { name: 'ASC' } }) y6!: number;`,
    missing('parnt', 'the path'),
  ],
  [`@Running({ count: true, order: { nme: 'ASC' } }) y7!: number;`, missing('nme', "the 'order'")],
  [`@Running({ sum: 'name', order: { name: 'ASC' } }) y0!: number;`, "'store' is missing"],
  [`@Running({ count: true, order: { name: 'UP' } }) y8!: number;`, '"UP"'],
  [
    `@Computed({ dependsOn: ['name'], changesAt: () => true, store }) get y9() { return 1; }`,
    "'boolean' is not assignable",
  ],
  [`z1() { override(new Account(), 'i', 5); }`, "'number' is not assignable"],
  [`z2() { assign(new Account(), { nme: 'x' }); }`, "'nme' does not exist"],
];

/** The compiler's messages, by the line of code that they are about. */
function compile(source: string): Map<string, string> {
  const file = join(__dirname, 'model.ts');
  const { config } = ts.readConfigFile(join(__dirname, '../../tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, join(__dirname, '../..'));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === file ? source : ts.sys.readFile(name));
  const program = ts.createProgram([file], options, host);
  const messages = new Map<string, string>();
  const model = program.getSourceFile(file)!;
  for (const { start, messageText } of ts.getPreEmitDiagnostics(program, model)) {
    const code = source.split('\n')[model.getLineAndCharacterOfPosition(start ?? 0).line];
    messages.set(
      code,
      (messages.get(code) ?? '') + ts.flattenDiagnosticMessageText(messageText, '\n'),
    );
  }
  return messages;
}

describe('the compiler', () => {
  const mistakes = INVALID.map(([code]) => code);
  let messages: Map<string, string>;
  beforeAll(() => {
    messages = compile([MODEL, ...VALID, ...mistakes, '}'].join('\n'));
  });

  it('accepts paths through trees, lazy relations, embedded objects and Relation<>', () => {
    expect([...messages].filter(([code]) => !mistakes.includes(code))).toEqual([]);
  });

  it.each(INVALID)('refuses %s', (code, message) => {
    expect(messages.get(code)).toContain(message);
  });
});
