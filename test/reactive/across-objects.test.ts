import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Computed, Reactive, invalidate } from 'typeorm-computed';

@Reactive()
class Child {
  constructor(public name: string) {}
}

@Reactive()
class Parent {
  children = ['b', 'a', 'c'].map((name) => new Child(name));
  settings = { separator: '' };

  @Computed() get all() {
    return this.children;
  }
  @Computed() get names() {
    return this.all.map((child) => child.name).join(this.settings.separator);
  }
}

describe('a getter over other objects', () => {
  it.each<[string, (parent: Parent) => unknown, string]>([
    ['push', (p) => p.children.push(new Child('d')), 'bacd'],
    ['pop', (p) => p.children.pop(), 'ba'],
    ['splice', (p) => p.children.splice(1, 1, new Child('x'), new Child('y')), 'bxyc'],
    ['sort', (p) => p.children.sort((x, y) => x.name.localeCompare(y.name)), 'abc'],
    ['index assignment', (p) => (p.children[0] = new Child('z')), 'zac'],
    ['truncation', (p) => (p.children.length = 1), 'b'],
    ['replacement', (p) => (p.children = [new Child('q')]), 'q'],
    ['a change in a child', (p) => (p.children[2].name = 'C'), 'baC'],
  ])('follows %s', (_, edit, expected) => {
    const parent = new Parent();
    expect(parent.names).toBe('bac');
    edit(parent);
    expect(parent.names).toBe(expected);
  });

  it('follows an array that two objects share', () => {
    const [first, second] = [new Parent(), new Parent()];
    first.children = second.children = [];
    expect(second.names).toBe('');
    first.children.push(new Child('x'));
    expect(second.names).toBe('x');
  });

  it('follows a change inside a plain object once it is reported', () => {
    const parent = new Parent();
    void parent.names;
    parent.settings.separator = '-';
    expect(parent.names).toBe('bac');
    invalidate(parent, 'settings');
    expect(parent.names).toBe('b-a-c');
  });
});

describe('caches', () => {
  @Reactive()
  class Loud extends Parent {
    suffix = '!';
    @Computed() override get names() {
      return super.names.toUpperCase() + this.suffix;
    }
  }

  it('belong to the instance', () => {
    const [first, second, loud] = [new Parent(), new Parent(), new Loud()];
    second.children.pop();
    expect([first.names, second.names, loud.names]).toEqual(['bac', 'ba', 'BAC!']);
    loud.children.shift();
    loud.suffix = '?';
    expect([first.names, second.names, loud.names]).toEqual(['bac', 'ba', 'AC?']);
  });

  it('follow the fields of a subclass that has no decorator', () => {
    class Quiet extends Loud {
      override suffix = '.';
    }
    const quiet = new Quiet();
    expect(quiet.names).toBe('BAC.');
    quiet.suffix = '…';
    expect(quiet.names).toBe('BAC…');
  });

  it('follow an object that they begin to read, amid writes to others', () => {
    @Reactive()
    class Favourite {
      constructor(public parent: Parent) {}
      @Computed() get text() {
        return this.parent.names;
      }
    }
    const [first, second, unrelated] = [new Parent(), new Parent(), new Parent()];
    const favourite = new Favourite(first);
    const textAfterUnrelatedWrite = () => {
      unrelated.children[0].name = unrelated.names[1];
      return favourite.text;
    };
    expect([second.names, textAfterUnrelatedWrite()]).toEqual(['bac', 'bac']);
    favourite.parent = second;
    expect(textAfterUnrelatedWrite()).toBe('bac');
    second.children[1].name = 'x';
    expect(textAfterUnrelatedWrite()).toBe('bxc');
    second.settings.separator = '-';
    invalidate(second, 'names');
    expect(textAfterUnrelatedWrite()).toBe('b-x-c');
  });

  it('let go of 100,000 short-lived readers of a long-lived object', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const shared = new Parent();
    @Reactive()
    class Reader {
      @Computed() get text() {
        return shared.names + shared.children.length;
      }
    }
    const readers = Array.from({ length: 100_000 }, () => {
      const reader = new Reader();
      void reader.text;
      return new WeakRef(reader);
    });
    await new Promise(setImmediate);
    collect();
    expect(readers.filter((reader) => reader.deref()).length).toBeLessThan(5);
    expect(shared.names).toBe('bac');
  });
});
