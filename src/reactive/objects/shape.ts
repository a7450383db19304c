import { mappingsOf, type Mapping } from '../../typeorm/object-declarations';
import { DecimalTransformer } from '../decimal-transformer';
import { isStored, membersOf, reactiveBaseOf, type Member, type Path } from '../members';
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
  readonly member: Member | undefined;
  readonly mapping: Mapping | undefined;
  readonly decimal: DecimalTransformer | undefined;
  /** Undefined unless the class is `@Reactive`. */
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
  readonly mappings: ReadonlyMap<string, Mapping>;
  /** The instance members by name. A subclass's member replaces the one that it overrides. */
  readonly members = new Map<string, Member>();
  readonly rules: ReadonlyMap<string, PropertyRules>;
  readonly storedProperties: readonly TrackedProperty[];
  readonly properties = new Map<string, TrackedProperty>();

  constructor(readonly target: Class) {
    this.name = target.name;
    this.reactiveBase = reactiveBaseOf(target);
    this.mappings = mappingsOf(lineageOf(target));
    const members = membersOf(target).filter((member) => !member.isStatic);
    // Stored members are set last, so a column stays stored even if a subclass overrides its
    // getter.
    for (const member of [...members, ...members.filter(isStored)]) {
      this.members.set(member.name, member);
    }
    this.rules = readRuleBook(target, this.mappings);
    this.storedProperties = [...this.members.values()]
      .filter(isStored)
      .map((member) => this.property(member.name));
  }

  property(name: string): TrackedProperty {
    return this.properties.get(name) ?? this.addProperty(name);
  }

  isStored(name: string): boolean {
    const member = this.members.get(name);
    return member !== undefined && isStored(member);
  }

  private addProperty(name: string): TrackedProperty {
    const mapping = this.mappings.get(name);
    const transformer = mapping?.kind === 'column' ? mapping.options.transformer : undefined;
    const isChecked = this.reactiveBase !== undefined;
    const property: TrackedProperty = {
      shape: this,
      name,
      slot: this.properties.size + 1,
      member: this.members.get(name),
      mapping,
      decimal:
        isChecked && transformer instanceof DecimalTransformer
          ? transformer.of(this.name, name)
          : undefined,
      rules: isChecked ? this.rules.get(name) : undefined,
      onward: [...this.members.values()]
        .flatMap((member) => (member.kind === 'stored' ? member.dependsOn : []))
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

export function classOf(object: object): Class {
  const { constructor } = (Reflect.getPrototypeOf(object) ?? {}) as { constructor?: Class };
  return constructor ?? Object;
}
