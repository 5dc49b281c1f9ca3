import type { UmpEndpoint } from "../../message/ump/endpoint-description.js";

/** Where the two MUIDs lie in every MIDI-CI message. */
const SOURCE_MUID_AT = 6;
const DESTINATION_MUID_AT = 10;
const BROADCAST = 0x7f7f_7f7f;
const MOST_REMEMBERED = 1024;

/** Chooses the group for each message to a MIDI 2.0 port, where every function block is a MIDI-CI device of its own. */
export class Groups {
  /** Where each was first heard, so that a transfer never changes group half way. */
  readonly #byMuid = new Map<number, number>();
  /** By destination: where the last message to one device went. */
  readonly #latest = new Map<string, number>();

  heard(bytes: Uint8Array, group: number): void {
    const muid = muidAt(bytes, SOURCE_MUID_AT);
    if (muid === undefined || this.#byMuid.has(muid)) return;
    this.#byMuid.set(muid, group);
    if (this.#byMuid.size > MOST_REMEMBERED) this.#byMuid.delete(this.#byMuid.keys().next().value!);
  }

  /**
   * A message for one device goes on the group on which that was heard, and one for all to each function block.
   * What is not MIDI-CI, such as the body of a report, follows the message before it.
   */
  choose(bytes: Uint8Array, destinationId: string, peer: UmpEndpoint | undefined): number[] {
    const muid = muidAt(bytes, DESTINATION_MUID_AT);
    if (muid === undefined) return [this.#latest.get(destinationId) ?? 0];
    if (muid === BROADCAST) {
      const blocks = peer?.functionBlocks.filter(({ active, firstGroup }) => active && firstGroup < 16) ?? [];
      return blocks.length > 0 ? [...new Set(blocks.map(({ firstGroup }) => firstGroup))] : [0];
    }
    const group = this.#byMuid.get(muid) ?? 0;
    this.#latest.set(destinationId, group);
    return [group];
  }
}

function muidAt(bytes: Uint8Array, offset: number): number | undefined {
  const isCI = bytes[0] === 0xf0 && bytes[1] === 0x7e && bytes[3] === 0x0d && bytes.length > DESTINATION_MUID_AT + 4;
  return isCI ? new DataView(bytes.buffer, bytes.byteOffset).getUint32(offset) : undefined;
}
