import {
  type DataSource,
  EntityManager,
  type EntityMetadata,
  type EntityTarget,
  InstanceChecker,
  type ObjectLiteral,
  type SaveOptions,
} from 'typeorm';
import { patchInstance } from '../typeorm/patcher';
import { attachmentOf } from '../writes/runtime';
import { SaveCall } from '../writes/save-call';
import { type Session, sessionOf, withSession } from '../writes/session';
import { InvalidationSubscriber } from './invalidation-subscriber';
import { hasOneCaller } from './query-runner-hook';

const SAVING_METHODS = ['save', 'remove', 'softRemove', 'recover'] as const;

interface Call {
  readonly session: Session;
  readonly args: unknown[];
  /** The manager was bound to a query runner, which its owner may be using in parallel. */
  readonly isBound: boolean;
  /** Calls TypeORM's own method on the session's manager. */
  readonly stock: (args: unknown[]) => Promise<unknown>;
}

/** Tells the session where a save or a transaction's callback begins and ends, which no event does. */
export function hookEntityManagers(dataSource: DataSource): void {
  class ComputedEntityManager extends EntityManager {}
  const { prototype } = ComputedEntityManager;

  const override = (
    name: (typeof SAVING_METHODS)[number] | 'transaction',
    run: (call: Call) => Promise<unknown>,
  ): void =>
    patchInstance(
      prototype,
      `EntityManager.${name}`,
      () =>
        function (...args) {
          // Looked up each time, since tracing libraries patch TypeORM's class later.
          const method = Reflect.get(EntityManager.prototype, name) as (
            ...args: unknown[]
          ) => Promise<unknown>;
          const { queryRunner } = this;
          const isManaged = queryRunner ? sessionOf(queryRunner) : attachmentOf(dataSource).runtime;
          if (!isManaged) return method.apply(this, args);
          return withSession(dataSource, queryRunner, (session) => {
            const stock: Call['stock'] = (given) => method.apply(session.runner.manager, given);
            return run({ session, args, isBound: queryRunner !== undefined, stock });
          });
        },
    );

  override('transaction', ({ session, args, stock }) => session.runCallback(() => stock(args)));
  for (const name of SAVING_METHODS) {
    override(name, ({ session, args, isBound, stock }) => {
      const { target, given, atomicArgs } = parse(args);
      const getsEvents = dataSource.subscribers.some(
        (each) => each instanceof InvalidationSubscriber,
      );
      const save = new SaveCall(
        name === 'save',
        () => withMetadata(dataSource, target, given),
        getsEvents,
      );
      return session.saves.run(save, !isBound && hasOneCaller(session.runner), () =>
        stock(atomicArgs),
      );
    });
  }

  Object.setPrototypeOf(dataSource.manager, prototype);
  patchInstance(
    dataSource,
    'DataSource.createEntityManager',
    () => (queryRunner) => new ComputedEntityManager(dataSource, queryRunner),
  );
}

interface SaveArguments {
  readonly target: EntityTarget<ObjectLiteral> | undefined;
  readonly given: ObjectLiteral[];
  /** The arguments without `transaction: false`, since a write and its recomputation must commit together. */
  readonly atomicArgs: unknown[];
}

function parse(args: unknown[]): SaveArguments {
  const [first] = args;
  const isTarget = (): boolean =>
    typeof first === 'function' ||
    typeof first === 'string' ||
    InstanceChecker.isEntitySchema(first);
  const at = args.length > 1 && isTarget() ? 1 : 0;
  const options = args[at + 1] as SaveOptions | undefined;
  return {
    target: at === 1 ? (first as EntityTarget<ObjectLiteral>) : undefined,
    given: (Array.isArray(args[at]) ? [...(args[at] as unknown[])] : [args[at]]) as ObjectLiteral[],
    atomicArgs:
      options?.transaction === false ? args.with(at + 1, { ...options, transaction: true }) : args,
  };
}

function withMetadata(
  dataSource: DataSource,
  target: EntityTarget<ObjectLiteral> | undefined,
  entities: readonly ObjectLiteral[],
): [ObjectLiteral, EntityMetadata][] {
  return entities.map((entity) => [
    entity,
    dataSource.getMetadata(target ?? entity.constructor).findInheritanceMetadata(entity),
  ]);
}
