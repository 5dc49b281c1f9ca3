import { dlopen } from "bun:ffi";

const number = { args: ["i32"], returns: "i32" } as const;
const standIn = dlopen("winxx.dll", {
  StandInPlug: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  StandInUnplug: number,
  StandInSetTraits: { args: ["i32", "i32"] },
  StandInPlay: { args: ["i32", "ptr", "i32"] },
  StandInUnplayed: number,
  StandInWire: { args: ["i32", "ptr"], returns: "i32" },
  StandInLongestPiece: number,
  StandInOpenHandles: number,
  StandInPreparedBuffers: { returns: "i32" },
}).symbols;

const TRAITS = { source: 1, destination: 2, loop: 4, taken: 8, blocks: 16, hangs: 32, synth: 64 };
const wide = (text: string) => Buffer.from(`${text}\0`, "utf16le");
const plugged = new Set<number>();
const wire = Buffer.alloc(1 << 20);

function bitsOf(options) {
  const traits = { source: true, destination: true, ...options };
  return Object.entries(TRAITS).reduce((bits, [trait, bit]) => (traits[trait] ? bits | bit : bits), 0);
}

/** Plugs a device into `wine/winmm.c`. */
export function plug(name: string, options: { path?: string } & { [trait in keyof typeof TRAITS]?: boolean } = {}) {
  const device = standIn.StandInPlug(wide(name), wide(options.path ?? ""), bitsOf(options));
  plugged.add(device);
  return {
    unplug: () => void standIn.StandInUnplug(device),
    become: (traits) => standIn.StandInSetTraits(device, bitsOf(traits)),
    play: (bytes) => standIn.StandInPlay(device, Uint8Array.from(bytes), bytes.length),
    unplayed: () => standIn.StandInUnplayed(device),
    /** All that it has been sent, as hex. */
    wire: () => wire.toString("hex", 0, standIn.StandInWire(device, wire)),
    longestPiece: () => standIn.StandInLongestPiece(device),
    openHandles: () => standIn.StandInOpenHandles(device),
  };
}

export function unplugAll() {
  for (const device of plugged) standIn.StandInUnplug(device);
  plugged.clear();
}

export const preparedBuffers = standIn.StandInPreparedBuffers;
