// `create({ name, size: 0 })` ignores the value of a stored field. If that object then serves as the
// criteria of a delete, it asks for more rows than its author meant. So we remember what was ignored.

const ignoredFields = new WeakMap<object, string>();

export function noteIgnored(object: object, name: string, value: unknown): void {
  if (value !== undefined) ignoredFields.set(object, name);
}

/** The name of a stored field whose given value the object doesn't hold. */
export function ignoredFieldOf(object: object): string | undefined {
  return ignoredFields.get(object);
}
