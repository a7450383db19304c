/** A vertex of a graph whose edges point from an input to what reads it. */
export interface Vertex<V> {
  /** How many edges into it come from vertices that haven't been handed out. */
  waiting: number;
  readonly edges: readonly { readonly to: V }[];
}

/**
 * Hands out the vertices in waves, each after all of its inputs (Kahn's algorithm, so depth costs
 * no stack). Those in a loop, or downstream of one, are never handed out and go on waiting.
 */
export function* waves<V extends Vertex<V>>(vertices: readonly V[]): Generator<V[]> {
  let wave = vertices.filter(({ waiting }) => waiting === 0);
  while (wave.length > 0) {
    yield wave;
    const next: V[] = [];
    for (const { edges } of wave) {
      for (const { to } of edges) if (--to.waiting === 0) next.push(to);
    }
    wave = next;
  }
}

/**
 * One loop among the vertices that `waves` left waiting: each member followed by its input, and
 * the first again at the end.
 */
export function findLoop<V extends Vertex<V>>(stuck: readonly V[]): V[] {
  const inputOf = new Map<V, V>();
  for (const vertex of stuck) for (const { to } of vertex.edges) inputOf.set(to, vertex);

  const walked = new Set<V>();
  let vertex = stuck[0];
  for (; !walked.has(vertex); vertex = inputOf.get(vertex)!) walked.add(vertex);
  const path = [...walked];
  return [...path.slice(path.indexOf(vertex)), vertex];
}
