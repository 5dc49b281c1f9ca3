import { cc, JSCallback, type Pointer, toArrayBuffer } from "bun:ffi";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { addressOf } from "../../../../../src/coremidi-client.js";
import { LIB_SYSTEM } from "../../../../../src/libc.js";
import type { Clock } from "../../../../../src/time/shared-clock.js";
import type { Receiver } from "../../backend.js";
import { ArrivalEstimator } from "../arrival.js";
import { throwingLater } from "../native.js";
import type { CoreMidiCalls } from "./calls.js";

/** A MIDIReadProc. CoreMIDI's thread only lends the packets, so each is copied before it is passed to ours. */
const READ_PROC = `
typedef unsigned char byte;
typedef unsigned long size;

static void read_packets(const byte *list, size input, void *source) {
  const byte *packet = list + 4;
  for (unsigned left = *(unsigned *)list; left > 0; left--) {
    unsigned length = packet[8] | packet[9] << 8;
    byte *copy = ((byte *(*)(size))MALLOC)(10 + length);
    for (unsigned at = 0; copy && at < 10 + length; at++) copy[at] = packet[at];
    if (copy) ((void (*)(unsigned, byte *, unsigned))DELIVER)(input, copy, length);
    packet = (byte *)(((size)packet + 10 + length + ALIGNMENT - 1) & ~(size)(ALIGNMENT - 1));
  }
}

void *read_proc(void) { return read_packets; }
`;
/** A MIDIPacket begins with its time stamp and its length. */
const DATA_AT = 10;

/**
 * Takes input from CoreMIDI as it comes. RtMidi holds everything back from the start of a SysEx until a packet
 * ends with F7, so there a dump stalls the clock, and one that is cut off silences the input.
 */
export class PacketReader {
  readonly readProc: Pointer;
  readonly #calls: CoreMidiCalls;
  readonly #clock: Clock;
  readonly #msPerTick: number;
  /** By a number that is never used again, so that what a closed input left in the queue finds no one. */
  readonly #inputs = new Map<number, { receive: Receiver; arrival: ArrivalEstimator; stampMs: number }>();
  #lastInput = 0;
  /** Never closed: calls to it may still be queued. */
  readonly #deliver = new JSCallback(throwingLater(this.#take.bind(this)), {
    args: ["u32", "ptr", "u32"],
    threadsafe: true,
  });
  readonly #compiled: ReturnType<typeof compile>;

  /** Undefined where Bun's C compiler cannot be used. */
  static create(calls: CoreMidiCalls, clock: Clock): PacketReader | undefined {
    try {
      // Bun would run xcrun, which without Apple's command line tools puts an offer to install them on the screen.
      const hasTools = Bun.spawnSync(["xcode-select", "--print-path"], { stderr: "ignore" }).success;
      return hasTools ? new PacketReader(calls, clock) : undefined;
    } catch {
      return undefined;
    }
  }

  private constructor(calls: CoreMidiCalls, clock: Clock) {
    const timebase = Uint32Array.of(1, 1);
    calls.mach_timebase_info(timebase);
    this.#calls = calls;
    this.#clock = clock;
    this.#msPerTick = timebase[0]! / timebase[1]! / 1e6;
    this.#compiled = compile(this.#deliver.ptr as Pointer);
    this.readProc = this.#compiled.symbols.read_proc() as Pointer;
  }

  get openInputs(): number {
    return this.#inputs.size;
  }

  /** Returns the number to give CoreMIDI along with `readProc`. */
  add(receive: Receiver): number {
    this.#inputs.set(++this.#lastInput, { receive, arrival: new ArrivalEstimator(), stampMs: Infinity });
    return this.#lastInput;
  }

  remove(input: number): void {
    this.#inputs.delete(input);
  }

  #take(number: number, packet: Pointer, length: number): void {
    const input = this.#inputs.get(number);
    const bytes = Buffer.from(toArrayBuffer(packet, 0, DATA_AT + length).slice(0));
    this.#calls.free(packet);
    if (!input) return;
    const stampMs = Number(bytes.readBigUint64LE()) * this.#msPerTick;
    const time = input.arrival.arrivalTime(this.#clock.now(), stampMs - input.stampMs);
    input.stampMs = stampMs;
    input.receive(bytes.subarray(DATA_AT), length, time);
  }
}

/** The code names nothing outside itself, so it needs no headers and no libraries. */
function compile(deliver: Pointer) {
  const malloc = addressOf(LIB_SYSTEM, "malloc");
  if (!malloc) throw new Error("malloc is missing");
  const define = { MALLOC: `${malloc}UL`, DELIVER: `${deliver}UL`, ALIGNMENT: process.arch === "arm64" ? "4" : "1" };
  const folder = mkdtempSync(join(tmpdir(), "midiloom-"));
  try {
    const source = join(folder, "read-proc.c");
    writeFileSync(source, READ_PROC);
    return cc({ source, define, symbols: { read_proc: { returns: "ptr" } } });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
