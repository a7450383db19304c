import type { EntitySubscriberInterface } from 'typeorm';

/** What listeners and subscribers have heard. Only one side runs at a time. */
export const heard = { events: [] as string[], queries: [] as string[] };

const ENTITY_EVENTS = ['Insert', 'Update', 'Remove', 'SoftRemove', 'Recover'];
const TRANSACTION_EVENTS = ['TransactionStart', 'TransactionCommit', 'TransactionRollback'];

/** A subscriber that notes every event. */
export function recorder(): EntitySubscriberInterface {
  const subscriber: EntitySubscriberInterface = {
    afterLoad: (entity, event) =>
      void heard.events.push(`afterLoad ${event.metadata.name} ${entity.id}`),
    beforeQuery: ({ query }) => void heard.queries.push(query),
  };
  for (const when of ['before', 'after']) {
    for (const name of ENTITY_EVENTS) {
      subscriber[when + name] = ({ metadata, entity, updatedColumns = [] }) => {
        const columns = updatedColumns.map(({ propertyName }) => propertyName);
        heard.events.push([when + name, metadata.name, entity?.id, ...columns].join(' '));
      };
    }
    for (const name of TRANSACTION_EVENTS) {
      subscriber[when + name] = () => void heard.events.push(when + name);
    }
  }
  return subscriber;
}
