export function hexNumber(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

/** A byte as MIDI charts print it: `F0`. */
export function hexByte(byte: number): string {
  return hexNumber(byte, 2);
}

export function hexBytes(bytes: ArrayLike<number>): string {
  return Array.from(bytes, hexByte).join(" ");
}
