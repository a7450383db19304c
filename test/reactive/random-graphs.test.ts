import fc from 'fast-check';
import { Computed, Reactive, assign, invalidate, override } from 'typeorm-computed';

const OBJECTS = 4;
const FIELDS = 3;
const GETTERS = 6;

// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Node = Record<string, any>;

const index = (count: number) => fc.nat(count - 1);
const formula = fc.record({
  kind: fc.constantFrom('sum', 'branch', 'parity', 'throw', 'catch', 'children', 'peer'),
  inputs: fc.tuple(fc.nat(), fc.nat(), fc.nat()),
});
const step = fc.record({
  kind: fc.constantFrom(
    ...['read', 'read', 'read', 'set', 'set', 'assign', 'push', 'splice', 'reverse'],
    ...['replace', 'link', 'override', 'invalidate'],
  ),
  object: index(OBJECTS),
  other: index(OBJECTS),
  field: index(FIELDS),
  getter: index(GETTERS),
  value: fc.nat(3),
});
type Formula = typeof formula extends fc.Arbitrary<infer T> ? T : never;

/** A getter reads fields and earlier getters only, so there is no loop. */
function evaluate(node: Node, { kind, inputs }: Formula, position: number): number {
  const [a, b, c] = inputs.map((input) => {
    const choice = input % (FIELDS + position);
    return choice < FIELDS ? `f${choice}` : `g${choice - FIELDS}`;
  });
  if (kind === 'sum') return node[a] + node[b];
  if (kind === 'branch') return node[a] % 2 ? node[b] : node[c];
  if (kind === 'parity') return node[a] % 2;
  if (kind === 'peer') return node.peer?.[a] ?? -1;
  if (kind === 'children') {
    return node.children.reduce((sum: number, child: Node) => 2 * sum + child[a], 0);
  }
  if (kind === 'catch') return Number(outcomeOf(node, a)) || 0;
  if (node[a] === 2) throw new Error(`g${position} failed`);
  return node[b];
}

function outcomeOf(node: Node, name: string) {
  try {
    return node[name];
  } catch (error) {
    return (error as Error).message;
  }
}

function build(formulas: Formula[], isCached: boolean, onRun = () => {}): Node[] {
  class Plain {
    f0 = 0;
    f1 = 1;
    f2 = 3;
    children = [];
    pins = {};
  }
  formulas.forEach((each, position) => {
    const name = `g${position}`;
    const descriptor = {
      configurable: true,
      get(this: Node) {
        onRun();
        return this.pins[name] ?? evaluate(this, each, position);
      },
    };
    Object.defineProperty(Plain.prototype, name, descriptor);
    const decorated = isCached && Computed()(Plain.prototype, name, descriptor);
    if (decorated) Object.defineProperty(Plain.prototype, name, decorated);
  });
  const Class = isCached ? Reactive()(Plain) : Plain;
  return Array.from({ length: OBJECTS }, () => new Class());
}

it('agrees with plain getters on random graphs under random edits', () => {
  const formulas = fc.array(formula, { minLength: GETTERS, maxLength: GETTERS });
  const property = fc.property(
    formulas,
    fc.array(step, { maxLength: 80, size: 'max' }),
    (all, steps) => {
      let runs = 0;
      const cached = build(all, true, () => runs++);
      const plain = build(all, false);

      for (const { kind, object, other, field, getter, value } of steps) {
        const name = `g${getter}`;
        for (const nodes of [cached, plain]) {
          const node = nodes[object];
          const isCached = nodes === cached;
          if (kind === 'set') node[`f${field}`] = value;
          if (kind === 'assign')
            (isCached ? assign : Object.assign)(node, { f0: value, f1: field });
          if (kind === 'push') node.children.push(nodes[other]);
          if (kind === 'splice') node.children.splice(value, 1);
          if (kind === 'reverse') node.children.reverse();
          if (kind === 'replace') node.children = [nodes[other]];
          if (kind === 'link') node.peer = nodes[other];
          if (kind === 'override' && isCached) override(node, name, value);
          if (kind === 'invalidate' && isCached) void invalidate(node, name);
          if (kind === 'override' && !isCached) node.pins[name] = value;
          if (kind === 'invalidate' && !isCached) delete node.pins[name];
        }
        if (kind !== 'read') continue;
        expect(outcomeOf(cached[object], name)).toBe(outcomeOf(plain[object], name));
        // Errors aren't cached. All else is.
        const before = runs;
        outcomeOf(cached[object], name);
        if (all.every((each) => each.kind !== 'throw')) expect(runs).toBe(before);
      }
    },
  );
  fc.assert(property, { seed: 20_240_229, numRuns: 500 });
});
