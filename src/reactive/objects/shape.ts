import { mappingsOf, type Mapping } from '../../typeorm/object-declarations';
import { DecimalTransformer } from '../decimal-transformer';
import { isStored, membersOf, reactiveBaseOf, reactiveMembersOf, validateOf } from '../members';
import type { Member, Path, Validate } from '../members';
import { readRuleBook, type PropertyRules } from '../validation/rule-book';
import { lineageOf, type Class } from '../values';

/** Pairs a relation with its foreign key column, such as `Line.invoice` with `Line.invoiceId`. */
export interface ForeignKey {
  readonly relation: TrackedProperty;
  readonly column: TrackedProperty;
  readonly referenced: string;
}

/** One property of a class, shared by all its instances. */
export interface TrackedProperty {
  readonly shape: Shape;
  readonly name: string;
  /** The index of its value in an object's `Slots`. */
  readonly slot: number;
  /** Undefined for a stored field that `@Reactive` doesn't cover, which is an ordinary property. */
  readonly member: Member | undefined;
  readonly mapping: Mapping | undefined;
  readonly decimal: DecimalTransformer | undefined;
  /** The rules that an assignment must pass. */
  readonly rules: PropertyRules | undefined;
  /** The rest of each `dependsOn` path that starts here: `price` for `'product.price'`. */
  readonly onward: readonly Path[];
  readonly foreignKeys: ForeignKey[];
  /** All instances share this descriptor, so that V8 gives them one hidden class. */
  descriptor: PropertyDescriptor | undefined;
}

/**
 * Describes a class: its mappings, members and rules. An undecorated property is added the first
 * time that an instance has it.
 */
export class Shape {
  readonly name: string;
  readonly reactiveBase: Class | undefined;
  readonly validate: Validate | undefined;
  readonly mappings: ReadonlyMap<string, Mapping>;
  /** The instance members by name. A subclass's member replaces the one that it overrides. */
  readonly members = new Map<string, Member>();
  readonly rules: ReadonlyMap<string, PropertyRules>;
  /** The stored fields that `@Reactive` covers. */
  readonly storedProperties: readonly TrackedProperty[];
  readonly properties = new Map<string, TrackedProperty>();
  private readonly declared: readonly Member[];
  private readonly covered: readonly Member[];

  constructor(readonly target: Class) {
    this.name = target.name;
    this.reactiveBase = reactiveBaseOf(target);
    this.validate = validateOf(target);
    this.declared = membersOf(target);
    this.covered = reactiveMembersOf(target);
    this.mappings = mappingsOf(lineageOf(target));
    const members = this.declared.filter((member) => !member.isStatic);
    // Stored members are set last, so a column stays stored even if a subclass overrides its
    // getter.
    for (const member of [...members, ...members.filter(isStored)]) {
      this.members.set(member.name, member);
    }
    this.rules = this.validate === false ? new Map() : readRuleBook(target, this.mappings);
    this.storedProperties = [...this.members.values()]
      .filter((member) => isStored(member) && this.covered.includes(member))
      .map((member) => this.property(member.name));
  }

  property(name: string): TrackedProperty {
    return this.properties.get(name) ?? this.addProperty(name);
  }

  isStored(name: string): boolean {
    const member = this.members.get(name);
    return member !== undefined && isStored(member);
  }

  get primaryColumns(): string[] {
    return [...this.mappings]
      .filter(([, mapping]) => mapping.kind === 'column' && mapping.options.primary)
      .map(([name]) => name);
  }

  isDecimal(name: string): boolean {
    const mapping = this.mappings.get(name);
    return mapping?.kind === 'column' && mapping.options.transformer instanceof DecimalTransformer;
  }

  /** A member that was declared after this shape had been made, as by `Rollup(…)(prototype, name)`. */
  findLateMember(): Member | undefined {
    return membersOf(this.target).find((member) => !this.declared.includes(member));
  }

  private addProperty(name: string): TrackedProperty {
    const mapping = this.mappings.get(name);
    const transformer = mapping?.kind === 'column' ? mapping.options.transformer : undefined;
    const member = this.members.get(name);
    const isCovered = member ? this.covered.includes(member) : this.reactiveBase !== undefined;
    const property: TrackedProperty = {
      shape: this,
      name,
      slot: this.properties.size + 1,
      member: isCovered ? member : undefined,
      mapping,
      decimal:
        isCovered && transformer instanceof DecimalTransformer
          ? transformer.of(this.name, name)
          : undefined,
      rules: isCovered && this.validate === 'assign' ? this.rules.get(name) : undefined,
      onward: [...this.members.values()]
        .filter((each) => each.kind === 'stored' && this.covered.includes(each))
        .flatMap((getter) => getter.dependsOn)
        .filter((path) => path.length > 1 && path[0] === name)
        .map((path) => path.slice(1)),
      foreignKeys: [],
      descriptor: undefined,
    };
    this.properties.set(name, property);
    return property;
  }
}

const shapes = new WeakMap<Class, Shape>();

export function shapeOf(target: Class): Shape {
  let shape = shapes.get(target);
  if (shape === undefined) shapes.set(target, (shape = new Shape(target)));
  return shape;
}

/** Like `shapeOf`, but with the stored fields that have been added to a plain class since. */
export function currentShapeOf(target: Class): Shape {
  const shape = shapeOf(target);
  if (!shape.reactiveBase && shape.findLateMember()) shapes.delete(target);
  return shapeOf(target);
}

export function classOf(object: object): Class {
  const { constructor } = (Reflect.getPrototypeOf(object) ?? {}) as { constructor?: Class };
  return constructor ?? Object;
}
