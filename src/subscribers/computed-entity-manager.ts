import {
  type DataSource,
  EntityManager,
  type EntityMetadata,
  type EntityTarget,
  InstanceChecker,
  type ObjectLiteral,
  type SaveOptions,
} from 'typeorm';
import { attachmentOf, sessionOf, withSession } from '../writes/runtime';
import { Save } from '../writes/save';
import type { Session } from '../writes/session';

type Method = (this: EntityManager, ...args: unknown[]) => Promise<unknown>;
const PERSISTING = ['save', 'remove', 'softRemove', 'recover'] as const;
type Overridden = (typeof PERSISTING)[number] | 'transaction';

const stock = EntityManager.prototype as unknown as Record<Overridden, Method>;

/** Makes the data source's managers tell their session where a save or a callback starts and ends. */
export function interceptEntityManagers(dataSource: DataSource): void {
  class ComputedEntityManager extends EntityManager {}
  const overrides = ComputedEntityManager.prototype as unknown as Record<Overridden, Method>;

  const override = (
    name: Overridden,
    run: (session: Session, args: unknown[], shared: boolean) => Promise<unknown>,
  ): void => {
    overrides[name] = function (...args) {
      const { queryRunner } = this;
      const unmanaged = queryRunner ? !sessionOf(queryRunner) : !attachmentOf(dataSource).runtime;
      if (unmanaged) return stock[name].apply(this, args);
      return withSession(dataSource, queryRunner, (session) => run(session, args, !!queryRunner));
    };
  };

  override('transaction', (session, args) =>
    session.enclose(() => stock.transaction.apply(session.runner.manager, args)),
  );
  for (const name of PERSISTING) {
    override(name, (session, args, shared) => {
      const { target, given, atomicArgs } = parse(args);
      const save = new Save(name === 'save', () => withMetadata(dataSource, target, given));
      return session.persist(save, shared, () =>
        stock[name].apply(session.runner.manager, atomicArgs),
      );
    });
  }

  Object.setPrototypeOf(dataSource.manager, ComputedEntityManager.prototype);
  dataSource.createEntityManager = (queryRunner) =>
    new ComputedEntityManager(dataSource, queryRunner);
}

interface PersistArguments {
  readonly target: EntityTarget<ObjectLiteral> | undefined;
  readonly given: ObjectLiteral[];
  /** Without `transaction: false`: a write can't be parted from its recomputation. */
  readonly atomicArgs: unknown[];
}

function parse(args: unknown[]): PersistArguments {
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
