/** Keys from 0 to 127 in the order of their last change, each with the number of the packet that changed it. */
export class Recent {
  readonly #keys = new Uint8Array(128);
  readonly #packets = new Float64Array(128);
  length = 0;

  touch(key: number, packet: number): void {
    const keys = this.#keys;
    let at = this.length - 1;
    while (at >= 0 && keys[at] !== key) at--;
    if (at < 0) at = this.length++;
    for (; at < this.length - 1; at++) keys[at] = keys[at + 1]!;
    keys[at] = key;
    this.#packets[key] = packet;
  }

  /** The place of the oldest key that changed in this packet or a later one; `length` if there is none. */
  since(packet: number): number {
    let at = this.length;
    while (at > 0 && this.#packets[this.#keys[at - 1]!]! >= packet) at--;
    return at;
  }

  keyAt(place: number): number {
    return this.#keys[place]!;
  }

  packetOf(key: number): number {
    return this.#packets[key]!;
  }

  clear(): void {
    this.length = 0;
  }
}
