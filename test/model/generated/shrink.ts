import type { Case } from './case';
import type { Step } from './generate-steps';
import type { Failure } from './player';
import { type Field, type Schema, inverseOf } from './schema';

/** Removes parts of a failing case for as long as it still fails in the same way. */
export async function shrink(
  play: (subject: Case) => Promise<Failure | undefined>,
  failure: Failure,
  ms: number,
): Promise<Failure> {
  const deadline = Date.now() + ms;
  // A wrong value's message starts with its field, and another error's with its subject.
  const symptom = ({ error }: Failure) => error.message.split(':')[0];
  let best = failure;
  // Steps go first, since a shorter story makes every later try cheaper.
  const stages = [fewerSteps, fewerFields, plainerSetting, plainerSchema, fewerWrites, fewerSteps];
  for (const reductions of stages) {
    let index = 0;
    while (Date.now() < deadline) {
      const candidate = reductions(best.subject)[index];
      if (!candidate) break;
      const result = await play(candidate);
      if (result && symptom(result) === symptom(failure)) best = result;
      else index++;
    }
  }
  return best;
}

const withoutEach = <T>(items: T[]) => items.map((_, index) => items.toSpliced(index, 1));

function fewerFields(subject: Case): Case[] {
  return subject.schema.fields
    .map(({ name }) => ({ ...subject, schema: withoutName(subject.schema, name) }))
    .filter(({ schema }) => schema.fields.length > 0);
}

/** Removes a field or a relation, with all that is built on it. */
function withoutName(schema: Schema, name: string): Schema {
  const fields = schema.fields.filter((field) => field.name !== name);
  const relations = schema.relations.filter((relation) => relation.name !== name);
  const dependents = [
    ...fields.filter((field) =>
      namesIn(field).some((used) => used === name || used === inverseOf(name)),
    ),
    ...relations.filter(({ columns }) => columns[0].name === name),
  ];
  return dependents.map((each) => each.name).reduce(withoutName, { ...schema, fields, relations });
}

function namesIn(field: Field): string[] {
  if ('formula' in field) return field.inputs.flatMap(({ path, name }) => [...path, name]);
  return [
    ...('per' in field ? field.per.map(({ name }) => name) : field.path),
    field.operand?.name ?? '',
    ...(field.order ?? []).map(({ name }) => name),
    ...field.where.flat().flatMap(({ through, name }) => [...through, name]),
  ];
}

/** Long runs of steps go first, and from the end, where those after the failure are. */
function fewerSteps(subject: Case): Case[] {
  const { steps } = subject;
  return [8, 3, 1].flatMap((size) =>
    Array.from({ length: Math.floor(steps.length / size) }, (_, run) => ({
      ...subject,
      steps: steps.toSpliced(steps.length - (run + 1) * size, size),
    })),
  );
}

function plainerSetting(subject: Case): Case[] {
  return Object.entries(subject.setting).flatMap(([name, value]) => {
    if (value === undefined || value === false) return [];
    const plainer = [undefined, ...(Array.isArray(value) ? withoutEach(value) : [])];
    return plainer.map((each) => ({ ...subject, setting: { ...subject.setting, [name]: each } }));
  });
}

function plainerSchema(subject: Case): Case[] {
  const { schema } = subject;
  const withoutTwins = {
    tables: schema.tables.map((table) => ({ ...table, twin: false })),
    fields: schema.fields.filter((field) => !('onTwin' in field)),
  };
  return [
    ...withoutEach(schema.triggers).map((triggers) => ({ triggers })),
    ...(schema.tables.some(({ twin }) => twin) ? [withoutTwins] : []),
  ].map((change) => ({ ...subject, schema: { ...schema, ...change } }));
}

function fewerWrites(subject: Case): Case[] {
  const smaller = ({ writes }: Step) => [
    ...(writes.length > 1 ? withoutEach(writes) : []),
    ...writes.flatMap((write, index) =>
      write.rows.length > 1
        ? withoutEach(write.rows).map((rows) => writes.with(index, { ...write, rows }))
        : [],
    ),
  ];
  return subject.steps.flatMap((step, index) =>
    smaller(step).map((writes) => ({
      ...subject,
      steps: subject.steps.with(index, { ...step, writes }),
    })),
  );
}
