import { type Field, type Graph, dependentsOf } from './model';

/** The stored fields whose values may change when one of these does, at any distance. */
export function fieldsReading(fields: Iterable<Field>): Set<Field> {
  const readers = new Set([...fields].flatMap(({ column }) => dependentsOf(column)));
  for (const { column } of readers) for (const reader of dependentsOf(column)) readers.add(reader);
  return readers;
}

const inputsByGraph = new WeakMap<Graph, Map<Field, Field[]>>();

/** The stored fields that a field reads, at any distance. A total over a tree is among its own. */
export function storedInputsOf(graph: Graph, field: Field): readonly Field[] {
  let inputs = inputsByGraph.get(graph);
  if (!inputs) {
    inputs = new Map(graph.fields.map((each) => [each, []]));
    for (const input of graph.fields)
      for (const reader of fieldsReading([input])) inputs.get(reader)!.push(input);
    inputsByGraph.set(graph, inputs);
  }
  return inputs.get(field)!;
}
