import { Computed, CycleError, Decimal, Reactive } from 'typeorm-computed';

let runs: string[];
beforeEach(() => (runs = []));

function ran<T>(name: string, value: T) {
  runs.push(name);
  return value;
}

@Reactive()
class Cylinder {
  radius = 2;
  length = 10;
  density = 3;

  @Computed() get volume() {
    return ran('volume', Math.PI * this.radius ** 2 * this.length);
  }
  @Computed() get mass() {
    return ran('mass', this.volume * this.density);
  }
}

@Reactive()
class Box {
  constructor(public content: unknown) {}

  @Computed() get echo() {
    return ran('echo', this.content);
  }
}

describe('a cached getter', () => {
  it('runs on the first read, and only then', () => {
    const cylinder = new Cylinder();
    cylinder.radius = 1;
    expect(runs).toEqual([]);
    expect(cylinder.mass).toBeCloseTo(94.2478, 4);
    expect(cylinder.mass).toBeCloseTo(94.2478, 4);
    expect(runs).toEqual(['volume', 'mass']);
  });

  it('reruns only where an input changed', () => {
    const cylinder = new Cylinder();
    void cylinder.mass;
    runs = [];
    cylinder.density = 1;
    expect(cylinder.mass).toBeCloseTo(125.6637, 4);
    expect(runs).toEqual(['mass']);
  });

  it('stops at an input that recomputes to the same value', () => {
    const cylinder = new Cylinder();
    void cylinder.mass;
    runs = [];
    cylinder.radius = -2;
    void cylinder.mass;
    expect(runs).toEqual(['volume']);
  });

  it.each([
    ['number', 1, 1],
    ['NaN', NaN, NaN],
    ['Date', new Date(5000), new Date(5000)],
    ['Decimal', new Decimal('1.50'), new Decimal(1.5)],
  ])('ignores the assignment of an equal %s', (_, first, second) => {
    const box = new Box(first);
    void box.echo;
    box.content = second;
    void box.echo;
    expect(runs).toEqual(['echo']);
    expect(box.content).toBe(second);
  });

  it.each([0, false, null, undefined, ''])('caches %p', (value) => {
    const box = new Box(value);
    expect([box.echo, box.echo]).toEqual([value, value]);
    expect(runs).toEqual(['echo']);
  });

  it('computes each corner of a diamond once', () => {
    @Reactive()
    class Diamond {
      seed = 1;
      @Computed() get top() {
        return ran('top', this.seed + 1);
      }
      @Computed() get left() {
        return ran('left', this.top * 2);
      }
      @Computed() get right() {
        return ran('right', this.top * 3);
      }
      @Computed() get bottom() {
        return ran('bottom', this.left + this.right);
      }
    }
    const diamond = new Diamond();
    expect(diamond.bottom).toBe(10);
    runs = [];
    diamond.seed = 2;
    expect(diamond.bottom).toBe(15);
    expect(runs.sort()).toEqual(['bottom', 'left', 'right', 'top']);
  });

  it('depends on the branch that it took', () => {
    @Reactive()
    class Switch {
      on = true;
      a = 'a';
      b = 'b';
      @Computed() get chosen() {
        return ran('chosen', this.on ? this.a : this.b);
      }
    }
    const choice = new Switch();
    const readAfter = (values: Partial<Switch>) => Object.assign(choice, values).chosen;
    expect([{}, { b: 'B' }, { on: false }, { a: 'A' }].map(readAfter)).toEqual([
      'a',
      'a',
      'B',
      'B',
    ]);
    expect(runs).toHaveLength(2);
  });

  it('stays cached when it counts its own runs in a field', () => {
    @Reactive()
    class Counting {
      x = 1;
      calls = 0;
      log: string[] = [];
      @Computed() get double() {
        this.calls++;
        this.log.push('double');
        return this.x * 2;
      }
      @Computed() get quadruple() {
        this.calls++;
        this.log.push('quadruple');
        return this.double * 2;
      }
    }
    const counting = new Counting();
    expect([counting.quadruple, counting.double, counting.quadruple]).toEqual([4, 2, 4]);
    expect([counting.calls, counting.log.length]).toEqual([2, 2]);
  });

  it('sees its own changes to a scratch object', () => {
    @Reactive()
    class Study {
      @Computed() get echoes() {
        const box = new Box(1);
        const before = box.echo;
        box.content = (box.content as number) + 1;
        return [before, box.echo];
      }
    }
    expect(new Study().echoes).toEqual([1, 2]);
  });
});

describe('a getter that fails', () => {
  @Reactive()
  class Loop {
    closed = true;
    @Computed() get a(): number {
      return this.b + 1;
    }
    @Computed() get b(): number {
      return this.c + 1;
    }
    @Computed() get c(): number {
      return this.closed ? this.a : 0;
    }
    @Computed() get self(): number {
      return this.self;
    }
  }
  const chainOf = (read: () => unknown) => {
    try {
      return read();
    } catch (error) {
      expect(error).toBeInstanceOf(CycleError);
      return (error as CycleError).chain;
    }
  };

  it('gives the chain of a loop', () => {
    const loop = new Loop();
    expect(chainOf(() => loop.self)).toEqual(['Loop.self', 'Loop.self']);
    expect(() => loop.a).toThrow('Loop.a → Loop.b → Loop.c → Loop.a');
  });

  it('gives the whole chain of a loop that closes among cached values, and recovers', () => {
    const loop = new Loop();
    loop.closed = false;
    expect(loop.a).toBe(2);
    loop.closed = true;
    expect(chainOf(() => loop.a)).toEqual(['Loop.a', 'Loop.b', 'Loop.c', 'Loop.a']);
    loop.closed = false;
    expect([loop.c, loop.b, loop.a]).toEqual([0, 1, 2]);
  });

  it('recovers when its inputs change, and so do its readers', () => {
    @Reactive()
    class Ratio {
      divisor = 0;
      @Computed() get value() {
        if (this.divisor === 0) throw new RangeError('no divisor');
        return 12 / this.divisor;
      }
      @Computed() get text() {
        try {
          return String(this.value);
        } catch {
          return 'n/a';
        }
      }
    }
    const ratio = new Ratio();
    expect(() => ratio.value).toThrow('no divisor');
    expect(ratio.text).toBe('n/a');
    ratio.divisor = 4;
    expect([ratio.text, ratio.value]).toEqual(['3', 3]);
  });

  it('leaves no wrong value after a stack overflow', () => {
    @Reactive()
    class Link {
      weight = 1;
      constructor(public previous?: Link) {}
      @Computed() get total(): number {
        return this.weight + (this.previous?.total ?? 0);
      }
    }
    const links = [new Link()];
    while (links.length < 30_000) links.push(new Link(links.at(-1)));
    const readInOrder = () => links.map((link) => link.total).at(-1);

    expect(() => links.at(-1)!.total).toThrow('call stack');
    expect(readInOrder()).toBe(30_000);
    links[0].weight = 2;
    expect(() => links.at(-1)!.total).toThrow('call stack');
    expect(readInOrder()).toBe(30_001);
  });
});
