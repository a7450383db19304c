import { computed, configure, makeObservable, observable } from 'mobx';
import type { Contender } from './contender';

configure({ enforceActions: 'never' });

// Without `keepAlive`, MobX caches only while a reaction is watching.
const ANNOTATIONS = {
  quantity: observable,
  price: observable,
  amount: computed({ keepAlive: true }),
};

class Item {
  quantity = 0;
  price = 0;

  constructor() {
    makeObservable(this, ANNOTATIONS);
  }

  get amount(): number {
    return this.quantity * this.price;
  }
}

export const contender: Contender = { createItem: () => new Item() };
