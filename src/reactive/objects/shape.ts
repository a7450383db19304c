import { mappingsOf, type Mapping } from '../../typeorm/object-declarations';
import { DecimalTransformer } from '../decimal-transformer';
import { isStored, membersOf, reactiveBaseOf, type Member, type Path } from '../members';
import { readRuleBook, type PropertyRules } from '../validation/rule-book';
import { lineageOf, type Class } from '../values';

/** A column that holds the key of a relation's object, beside the relation itself. */
export interface ForeignKey {
  readonly relation: TrackedProperty;
  readonly column: TrackedProperty;
  readonly referenced: string;
}

/** One property of a class, shared by all its instances. */
export interface TrackedProperty {
  readonly shape: Shape;
  readonly name: string;
  /** Where its value is among an object's slots. */
  readonly slot: number;
  readonly member: Member | undefined;
  readonly mapping: Mapping | undefined;
  readonly decimal: DecimalTransformer | undefined;
  /** Undefined unless the class is `@Reactive`. */
  readonly rules: PropertyRules | undefined;
  /** The rest of each `dependsOn` path that starts with this field. */
  readonly onward: readonly Path[];
  readonly foreignKeys: ForeignKey[];
  /** Shared, so that all instances keep one hidden class. */
  descriptor: PropertyDescriptor | undefined;
}

/** All that is known of a class. It learns of undecorated properties as objects get them. */
export class Shape {
  readonly name: string;
  readonly reactiveBase: Class | undefined;
  readonly mappings: ReadonlyMap<string, Mapping>;
  /** The instance members in effect, by name. */
  readonly members = new Map<string, Member>();
  readonly rules: ReadonlyMap<string, PropertyRules>;
  readonly storedProperties: readonly TrackedProperty[];
  readonly properties = new Map<string, TrackedProperty>();

  constructor(readonly target: Class) {
    this.name = target.name;
    this.reactiveBase = reactiveBaseOf(target);
    this.mappings = mappingsOf(lineageOf(target));
    const members = membersOf(target).filter((member) => !member.isStatic);
    // A column stays a column, however a subclass overrides its getter.
    for (const member of [...members, ...members.filter(isStored)]) {
      this.members.set(member.name, member);
    }
    this.rules = readRuleBook(target, this.mappings);
    this.storedProperties = [...this.members.values()]
      .filter(isStored)
      .map((member) => this.field(member.name));
  }

  field(name: string): TrackedProperty {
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
