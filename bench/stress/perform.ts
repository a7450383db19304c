import type { EntityManager, ObjectLiteral } from 'typeorm';
import type { Row } from './ledger';
import type { Write } from './planner';

/** Does the write as an application would, and notes the id of an inserted row in `after`. */
export async function perform(
  manager: EntityManager,
  { before, after, via }: Write,
): Promise<void> {
  const repository = manager.getRepository((before ?? after)!.entity);
  const values = after && changedValues(before, after);
  if (!before) {
    const entity = repository.create(values!);
    await (via === 'entity' ? repository.save(entity) : repository.insert(entity));
    after!.id = entity.id;
  } else if (via === 'statement') {
    await (values ? repository.update(before.id, values) : repository.delete(before.id));
  } else {
    const entity = await repository.findOneByOrFail({ id: before.id });
    await (values ? repository.save(Object.assign(entity, values)) : repository.remove(entity));
  }
}

function changedValues(before: Row | undefined, after: Row): ObjectLiteral {
  const { entity, label, parentId, money, quantity, posted } = after;
  const parent = { id: parentId };
  const [link, fields] =
    entity === 'Account'
      ? [{ parent }, { name: label, allowedCost: money }]
      : [{ account: parent }, { description: label, unitPrice: money, quantity, posted }];
  if (before) return before.label === label ? link : fields;
  return { ...link, ...fields, ...(entity === 'Account' && { kind: 'cost-control' }) };
}
