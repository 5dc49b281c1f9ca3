import { toHex } from "../support/hex";
import { Channel, changed, NO_RECEIVER, type Receiver } from "./model-channel";
import { GM2, GS, MPE, SOUNDFONT, XG } from "./model-receivers";

// Synths with no sound, for judging what others send. They share no code with src/ on purpose.

const RECEIVERS = { gm: NO_RECEIVER, gs: GS, xg: XG, gm2: GM2, mpe: MPE, soundfont: SOUNDFONT };
export type SynthKind = keyof typeof RECEIVERS;
export const SYNTH_KINDS = Object.keys(RECEIVERS) as SynthKind[];

const POWER_ON_MEMORY: Record<string, string> = {
  "master 01": "7f",
  "master 02": "40",
  "master 03": "40",
  "master 04": "40",
};

const RESET = /^f0(7e..09..|41..4212(40|00)007f....|431.4c00007[ef]00)f7$/;
/** Identity and MIDI-CI, time code, show and machine control, and Roland's and Yamaha's requests. */
const LEAVES_NO_TRACE = /^f0(7e..(06|0d)|7f..(01|02|06|07)|41..4211|43[23].)/;
const DEAF_AFTER_RESET_MS = 50;

export class ModelSynth {
  channels: Channel[] = [];
  memory: Record<string, string> = {};
  /** The last reset that it obeyed. */
  reset = "";
  readonly #receiver: Receiver;
  #message: number[] = [];
  #deafUntil = -Infinity;

  /** A `"gm"` synth knows only what all have in common, and obeys every maker's reset. */
  constructor(kind: SynthKind = "gm") {
    this.#receiver = RECEIVERS[kind];
    this.#powerOn();
  }

  /** Takes a stream: any number of messages, or a piece of one. Given times, it misses all just after a reset. */
  receive(bytes: ArrayLike<number>, time = Number.NaN): void {
    if (time < this.#deafUntil - 1e-6) return;
    for (const byte of Array.from(bytes)) {
      if (byte >= 0xf8) continue;
      if (byte >= 0x80 && byte !== 0xf7) this.#message = [];
      const length = this.#message.push(byte);
      const status = this.#message[0]!;
      if (status === 0xf0 && byte === 0xf7) this.#sysex(toHex(this.#message.splice(0)), time);
      else if (status >= 0x80 && status < 0xf0 && length === (status >= 0xc0 && status < 0xe0 ? 2 : 3)) {
        const [first, second] = this.#message.splice(1);
        this.channels[status % 16]!.voice(status >> 4, first!, second!);
      }
    }
  }

  /** Plain data, equal for two synths that would sound the same from here on. Notes are left out. */
  state() {
    return {
      channels: this.channels.map((channel) => channel.state()),
      memory: changed(this.memory, (address) => POWER_ON_MEMORY[address] ?? this.#receiver.powerOn?.(address)),
    };
  }

  /** The keys that are down. One note-off lifts a key, however often it was struck. */
  soundingNotes(): { channel: number; note: number }[] {
    return this.channels.flatMap(({ notes }, channel) =>
      [...notes].sort((a, b) => a - b).map((note) => ({ channel, note })),
    );
  }

  /** The pedals that hold notes: sustain, sostenuto and hold 2. */
  pedalsDown(): { channel: number; controller: number }[] {
    return this.channels.flatMap(({ controllers }, channel) =>
      [64, 66, 69].filter((pedal) => (controllers[pedal] ?? 0) >= 64).map((controller) => ({ channel, controller })),
    );
  }

  /** The channels that are bent, modulated or pressed. */
  handsOn(): number[] {
    return this.channels
      .filter(
        ({ bend, pressure, controllers, pressedKeys }) =>
          bend !== 8192 || pressure || controllers[1] || pressedKeys.size,
      )
      .map(({ number }) => number);
  }

  #powerOn(): void {
    this.channels = Array.from({ length: 16 }, (_, number) => new Channel(number, this, this.#receiver));
    this.memory = {};
  }

  #sysex(hex: string, time: number): void {
    if (RESET.test(hex)) {
      if (this.#receiver.ignores?.test(hex)) return;
      this.reset = hex;
      this.#deafUntil = time + DEAF_AFTER_RESET_MS;
      this.#powerOn();
      return;
    }
    if (LEAVES_NO_TRACE.test(hex) || this.#receiver.ignores?.test(hex) || this.#receiver.sysex?.(this, hex)) return;
    const master = /^f07f..04(0[1-4])..(..)f7$/.exec(hex);
    const write = /^f0(41..4212.{6})(.*)..f7$/.exec(hex) ?? /^f0(431.4c.{6})(.*)f7$/.exec(hex);
    const scaleTuning = /^f07[ef]..080[89](.{6})(.*)f7$/.exec(hex);
    if (master) this.memory[`master ${master[1]}`] = master[2]!;
    else if (write) this.memory[write[1]!] = write[2]!;
    else if (scaleTuning && /^((40)+|(4000)+)$/.test(scaleTuning[2]!)) delete this.memory[`scale ${scaleTuning[1]}`];
    else if (scaleTuning) this.memory[`scale ${scaleTuning[1]}`] = scaleTuning[2]!;
    else this.memory[hex] = "received";
  }
}
