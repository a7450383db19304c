import { Socket } from 'node:net';

/** A round trip begins with a write to a socket that has been read from since its last one. */
export async function countTrips(work: () => Promise<unknown>): Promise<number> {
  const { write } = Socket.prototype;
  const readAtLastWrite = new Map<Socket, number>();
  let trips = 0;
  const spy = jest.spyOn(Socket.prototype, 'write').mockImplementation(function (...args) {
    if (this.remotePort && readAtLastWrite.get(this) !== this.bytesRead) trips++;
    readAtLastWrite.set(this, this.bytesRead);
    return Reflect.apply(write, this, args);
  });
  await work().finally(() => spy.mockRestore());
  return trips;
}
