import * as v from 'class-validator';
import fc from 'fast-check';
import { Computed, Reactive, ValidationFailedError, assign } from 'typeorm-computed';
import { isBefore } from '../support/versions';

function failureOf(run: () => unknown): ValidationFailedError {
  try {
    run();
  } catch (error) {
    if (error instanceof ValidationFailedError) return error;
    throw error;
  }
  throw new Error('Nothing was rejected.');
}

const custom = (name: string, validate: v.ValidatorConstraintInterface['validate']) =>
  v.ValidateBy({ name, validator: { validate, defaultMessage: () => `$property is not ${name}` } });

class Address {
  @v.Length(5, 5) zip = '12345';
}

class Person {
  @v.Length(2, 10) name = 'Ann';
}

@Reactive()
class Player extends Person {
  @v.IsInt() @v.Max(100) score = 1;
  @v.IsOptional() @v.IsEmail() email?: string | null;
  kind = 'amateur';
  @v.ValidateIf((player) => player.kind === 'pro') @v.IsNotEmpty() club = '';
  @custom('even', (value) => value % 2 === 0) shoes = 2;
  @v.ValidateNested() address = new Address();
  @custom('above the score', (value, args) => value > (args!.object as Player).score) goal = 50;
  @custom('free', async () => false) handle = 'ann';
  @v.IsEmpty({ groups: ['import'] }) note = '';

  @Computed()
  @v.Max(1)
  get ratio() {
    return this.score / this.goal;
  }
  set ratio(value) {
    this.score = value * this.goal;
  }
}

describe('an assignment', () => {
  it('throws with the field, the value and the errors, and keeps the old value', () => {
    const player = new Player();
    const error = failureOf(() => (player.score = 9999));
    expect(error).toMatchObject({ name: 'ValidationFailedError', field: 'score', value: 9999 });
    expect(error.message).toBe("Player.score can't be 9999: score must not be greater than 100.");
    expect(error.errors[0]).toBeInstanceOf(v.ValidationError);
    expect(error.errors[0].constraints).toEqual({ max: 'score must not be greater than 100' });
    expect(player.score).toBe(1);
  });

  it('heeds @IsOptional and @ValidateIf', () => {
    const player = new Player();
    Object.assign(player, { email: 'a@example.com' }, { email: null }, { club: '', kind: 'pro' });
    expect(failureOf(() => (player.email = 'nope')).field).toBe('email');
    expect(failureOf(() => (player.club = '')).field).toBe('club');
  });

  it('runs custom, inherited and nested rules', () => {
    const player = new Player();
    expect(() => (player.shoes = 3)).toThrow('shoes is not even');
    expect(() => (player.name = 'A')).toThrow('Player.name');
    const address = Object.assign(new Address(), { zip: '1' });
    const { errors } = failureOf(() => (player.address = address));
    expect(errors[0].children).toMatchObject([{ property: 'zip', value: '1' }]);
  });

  it('leaves async, cross-field and grouped rules alone', () => {
    const values = { goal: 0, handle: 'taken', note: 'x' };
    expect(Object.assign(new Player(), values)).toMatchObject(values);
  });

  it("checks a constructor's arguments, and not its defaults", () => {
    @Reactive()
    class Tag {
      @v.Length(1, 3) text = '';
      @v.Min(0) weight: number;
      constructor(weight = -1) {
        this.weight = weight;
      }
    }
    expect([new Tag().weight, new Tag(2).text]).toEqual([-1, '']);
    expect(() => new Tag(-2)).toThrow("Tag.weight can't be -2");
  });
});

describe('assign', () => {
  it('sets plain fields first, then writable computed ones', () => {
    expect(assign(new Player(), { ratio: 0.5, goal: 80 }).score).toBe(40);
  });

  it('reports every violation and changes nothing', () => {
    const player = new Player();
    const values = { shoes: 4, name: '', ratio: 2, club: '', kind: 'pro' };
    const { errors } = failureOf(() => assign(player, values));
    expect(errors.map((error) => error.property).sort()).toEqual(['club', 'name', 'ratio']);
    expect(player).toEqual(new Player());
  });

  it("checks what a computed field's setter writes", () => {
    const player = new Player();
    expect(failureOf(() => assign(player, { goal: 400, ratio: 1 })).field).toBe('score');
    expect(player.goal).toBe(50);
  });

  it('does not let parsed JSON replace the prototype', () => {
    expect(assign(new Player(), JSON.parse('{"__proto__":{},"score":3}'))).toBeInstanceOf(Player);
  });
});

it('gives the same errors as class-validator for the whole object', () => {
  // class-validator 0.14.0 has a bug: it fills in `$value` only for a string.
  const token = isBefore('class-validator', '0.14.1') ? '' : '$value';
  class Rules {
    @v.IsInt() @v.Min(0, { context: { code: 7 } }) a: unknown;
    @v.IsOptional()
    @v.Length(2, 3, { message: `$target.$property ${token} $constraint2` })
    b: unknown;
    @v.IsDefined() @v.IsIn([1, 'x']) c: unknown;
    @v.IsString({ each: true }) @v.ArrayMaxSize(2) d: unknown;
    @v.ValidateIf((_, value) => value !== 0)
    @v.IsBoolean({ message: (args) => `${args.property}!` })
    e: unknown;
    @v.ValidateNested() f: unknown;
    @v.Max(1, { validateIf: (_, value) => value !== 'x' }) g: unknown;
  }
  @Reactive()
  class Checked extends Rules {}
  Object.defineProperty(Checked, 'name', { value: 'Rules' });

  const address = fc.constantFrom('1', '12345').map((zip) => Object.assign(new Address(), { zip }));
  const scalar = fc.oneof(
    fc.integer({ min: -1, max: 2 }),
    fc.constantFrom(null, true, 'x', 'xy', 0.5),
  );
  const item = fc.oneof(scalar, address, fc.constant({}));
  const value = fc.oneof(item, fc.array(item, { maxLength: 3 }));
  const essence = (error: v.ValidationError): unknown => {
    const { property, constraints, contexts, children } = error;
    return { property, constraints, contexts, children: children?.map(essence) };
  };

  const property = fc.property(fc.constantFrom(...'abcdefg'), value, (name, given) => {
    // class-validator 0.14.0 forgets its default of `forbidUnknownValues` unless it gets options.
    const all = v.validateSync(Object.assign(new Rules(), { [name]: given }), {});
    const expected = all.filter((error) => error.property === name).map(essence);
    const write = () => Object.assign(new Checked(), { [name]: given });
    if (expected.length === 0) expect(write).not.toThrow();
    else expect(failureOf(write).errors.map(essence)).toEqual(expected);
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
