// Both of MIDI 2.0's ways to change a value's width. Each returns the original after going up and then down.

/** Widens a value so that its minimum, centre and maximum stay so: above the centre, its bits repeat downwards. */
export function scaleUp(value: number, fromBits: number, toBits: number): number {
  const added = toBits - fromBits;
  const repeated = fromBits - 1;
  let result = value << added;
  if (value > 1 << repeated) {
    const pattern = value & ((1 << repeated) - 1);
    let fill = added > repeated ? pattern << (added - repeated) : pattern >>> (repeated - added);
    for (; fill !== 0; fill >>>= repeated) result |= fill;
  }
  return result >>> 0;
}

/** Registered parameters with an index below 32 hold a quantity with a unit, which repeated bits would change. */
function hasUnit(isRegistered: boolean, index: number): boolean {
  return isRegistered && index < 32;
}

/** A parameter's 14-bit value in 32 bits. */
export function widenParameter(isRegistered: boolean, index: number, value: number): number {
  return hasUnit(isRegistered, index) ? (value << 18) >>> 0 : scaleUp(value, 14, 32);
}

/** A parameter's 32-bit value in 14 bits. */
export function narrowParameter(isRegistered: boolean, index: number, value: number): number {
  return hasUnit(isRegistered, index) ? Math.min(((value >>> 17) + 1) >>> 1, 0x3fff) : value >>> 18;
}
