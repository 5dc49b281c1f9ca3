/** A byte as MIDI charts print it: `F0`. */
export function hexByte(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

export function hexBytes(bytes: ArrayLike<number>): string {
  return Array.from(bytes, hexByte).join(" ");
}
