import { IsEmail, IsPositive, Max, Min } from 'class-validator';
import { Computed, Reactive, ReadOnlyFieldError, ValidationFailedError } from 'typeorm-computed';

const LIGHT_SPEED = 299_792_458;
const PLANCK = 6.62607015e-34;

@Reactive()
class Photon {
  @IsPositive() wavelength = 500e-9;

  @Computed()
  @IsPositive()
  get frequency() {
    return LIGHT_SPEED / this.wavelength;
  }
  set frequency(value) {
    this.wavelength = LIGHT_SPEED / value;
  }

  @Computed() get energy() {
    return PLANCK * this.frequency;
  }
}

describe('a writable computed property', () => {
  it('writes its inputs, and the rest follows', () => {
    const photon = new Photon();
    expect(photon.energy / 1e-19).toBeCloseTo(3.9729, 4);
    photon.frequency = 1e15;
    expect(photon.wavelength / 1e-9).toBeCloseTo(299.792458, 6);
    expect(photon.energy / 1e-19).toBeCloseTo(6.62607, 5);
  });

  it('checks the value before the setter runs', () => {
    const photon = new Photon();
    expect(() => (photon.frequency = -1)).toThrow("Photon.frequency can't be -1");
    expect(photon.wavelength).toBe(500e-9);
  });

  it('undoes all writes when one is rejected half-way', () => {
    @Reactive()
    class Span {
      @Min(0) from = 1;
      @Max(10) to = 2;
      history = ['created'];
      @Computed() get text() {
        return `${this.from}-${this.to} ${this.history}`;
      }
      set text(value) {
        const [from, to] = value.split('-').map(Number);
        this.history.splice(0, 1, 'edited', 'twice');
        this.from = from;
        void this.text;
        this.to = to;
      }
    }
    const span = new Span();
    expect(() => (span.text = '5-99')).toThrow(ValidationFailedError);
    expect({ ...span }).toEqual({ from: 1, to: 2, history: ['created'] });
    expect(span.text).toBe('1-2 created');
  });

  it('follows a setter that writes a #private field', () => {
    @Reactive()
    class Secret {
      #half = 1;
      @Computed() get whole() {
        return this.#half * 2;
      }
      set whole(value) {
        this.#half = value / 2;
      }
    }
    const secret = new Secret();
    expect(secret.whole).toBe(2);
    secret.whole = 10;
    expect(secret.whole).toBe(10);
  });

  it('is read-only without a setter', () => {
    const assignEnergy = () => Object.assign(new Photon(), { energy: 1 });
    expect(assignEnergy).toThrow(ReadOnlyFieldError);
    expect(assignEnergy).toThrow('Photon.energy is computed');
  });
});

describe('a hand-written accessor', () => {
  @Reactive()
  class Profile {
    #volume = 5;
    private address = 'a@example.com';

    @Min(1)
    @Max(10)
    get volume() {
      return this.#volume;
    }
    set volume(value) {
      this.#volume = Math.min(value, 10);
    }

    @IsEmail()
    get email() {
      return this.address;
    }
    set email(value) {
      this.address = value.trim().toLowerCase();
    }

    @Computed() get summary() {
      return `${this.email} at ${this.volume}`;
    }
  }

  it('clamps and normalises before the rules look, and is tracked', () => {
    const profile = new Profile();
    expect(profile.summary).toBe('a@example.com at 5');
    profile.volume = 99;
    expect(profile.summary).toBe('a@example.com at 10');
    profile.email = '  B@Example.com ';
    expect(profile.summary).toBe('b@example.com at 10');
  });

  it('keeps its old value when the new one is rejected', () => {
    const profile = new Profile();
    expect(() => (profile.volume = 0)).toThrow(ValidationFailedError);
    expect(() => (profile.email = 'nobody')).toThrow(ValidationFailedError);
    expect(profile.summary).toBe('a@example.com at 5');
  });
});
