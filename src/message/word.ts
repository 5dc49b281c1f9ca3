// Inside the engine, every message but SysEx is one integer, a "word": status | data1 << 8 | data2 << 16.

/** The status byte of each message type. For a voice message, that of channel 0. */
export const Status = {
  noteOff: 0x80,
  noteOn: 0x90,
  polyPressure: 0xa0,
  controlChange: 0xb0,
  programChange: 0xc0,
  channelPressure: 0xd0,
  pitchBend: 0xe0,
  sysex: 0xf0,
  quarterFrame: 0xf1,
  songPosition: 0xf2,
  songSelect: 0xf3,
  tuneRequest: 0xf6,
  clock: 0xf8,
  start: 0xfa,
  continue: 0xfb,
  stop: 0xfc,
  activeSensing: 0xfe,
  reset: 0xff,
} as const;

export const SYSEX_END = 0xf7;

const LENGTHS = new Uint8Array(256)
  .fill(3, Status.noteOff, Status.sysex)
  .fill(2, Status.programChange, Status.pitchBend);
LENGTHS.set([0, 2, 3, 2, 0, 0, 1, 0, 1, 0, 1, 1, 1, 0, 1, 1], Status.sysex);

export function packWord(status: number, data1 = 0, data2 = 0): number {
  return status | (data1 << 8) | (data2 << 16);
}

export function statusOf(word: number): number {
  return word & 0xff;
}

export function data1Of(word: number): number {
  return (word >> 8) & 0xff;
}

export function data2Of(word: number): number {
  return (word >> 16) & 0xff;
}

/** Meaningful for voice messages only. */
export function channelOf(word: number): number {
  return word & 0x0f;
}

/** Bytes in the message that `status` begins, itself included; 0 if it begins no message of fixed length. */
export function shortLength(status: number): number {
  return LENGTHS[status] ?? 0;
}

/** Whether the word starts a note: a note-on with a velocity above 0. */
export function isNoteOn(word: number): boolean {
  return (word & 0xf0) === Status.noteOn && data2Of(word) !== 0;
}

/** Whether the word ends a note: a note-off, or a note-on with velocity 0. */
export function isNoteOff(word: number): boolean {
  const kind = word & 0xf0;
  return kind === Status.noteOff || (kind === Status.noteOn && data2Of(word) === 0);
}

export function wordToBytes(word: number): Uint8Array {
  const bytes = new Uint8Array(shortLength(statusOf(word)));
  for (let i = 0; i < bytes.length; i++) bytes[i] = word >> (8 * i);
  return bytes;
}
