import type { Duplex } from 'node:stream';
import { Connection } from 'pg';

/** pg calls this once for each connection, with the socket that it will read and write. */
interface Attaching {
  attachListeners(socket: Duplex): void;
}

/**
 * Returns a function that tells how many round trips pg's connections have made. A trip is a write
 * that follows a read, or the first write, so statements that are sent together count as one.
 */
export function countRoundTrips(): () => number {
  const connection = Connection.prototype as unknown as Attaching;
  const { attachListeners } = connection;
  let count = 0;
  connection.attachListeners = function (socket) {
    attachListeners.call(this, socket);
    onRoundTrip(socket, () => count++);
  };
  return () => count;
}

function onRoundTrip(socket: Duplex, listener: () => void): void {
  const { write } = socket;
  let startsTrip = true;
  // This goes before pg's listener, which may write the next query as soon as it has the reply.
  socket.prependListener('data', () => (startsTrip = true));
  socket.write = (...args: unknown[]) => {
    if (startsTrip) listener();
    startsTrip = false;
    return Reflect.apply(write, socket, args);
  };
}
