/** `unitsToText(-5n, 2)` is `'-0.05'`. */
export function unitsToText(units: bigint, scale: number): string {
  if (scale === 0) return units.toString();
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Throws unless a signed integer of this many bits can hold the value. */
export function checkInteger(value: bigint, bits: number): void {
  if (BigInt.asIntN(bits, value) !== value) {
    throw new RangeError(`${value} is out of range for a ${bits}-bit integer column`);
  }
}
