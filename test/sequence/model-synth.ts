import { toHex } from "../support/hex";

// A General MIDI synth with no sound, for judging what others send. It shares no code with src/ on purpose.

const POWER_ON: Record<number, number> = { 7: 100, 8: 64, 10: 64, 11: 127, 91: 40, 122: 127 };
for (let controller = 70; controller <= 79; controller++) POWER_ON[controller] = 64;

const POWER_ON_PARAMETERS: Record<string, number> = {
  "rpn 0,0": 2 * 128,
  "rpn 0,1": 8192,
  "rpn 0,2": 8192,
  "rpn 0,3": 0,
  "rpn 0,4": 0,
  "rpn 0,5": 64,
};

const POWER_ON_MEMORY: Record<string, string> = {
  "master 01": "7f7f",
  "master 02": "0040",
  "master 03": "0040",
  "master 04": "0040",
};

const RESET = /^f0(7e..09..|41..4212(40|00)007f....|431.4c00007[ef]00)f7$/;
/** Identity and MIDI-CI, time code, show and machine control, and Roland's and Yamaha's requests. */
const LEAVES_NO_TRACE = /^f0(7e..(06|0d)|7f..(01|02|06|07)|41..4211|43[23].)/;

class Channel {
  controllers: Record<number, number> = {};
  patch: { msb: number; lsb: number; program: number };
  parameters: Record<string, number> = {};
  numbers = { rpn: [127, 127], nrpn: [127, 127] };
  kind: "rpn" | "nrpn" = "rpn";
  bend = 8192;
  pressure = 0;
  omni = false;
  monoVoices: number | null = null;
  notes = new Set<number>();

  constructor(readonly homeBank: number) {
    this.patch = { msb: homeBank, lsb: 0, program: 0 };
  }

  get selected(): string | null {
    const name = `${this.kind} ${this.numbers[this.kind]}`;
    return name.endsWith("127,127") ? null : name;
  }

  control(controller: number, value: number): void {
    if (controller === 6) this.enter(() => value * 128);
    else if (controller === 38) this.enter((old) => old - (old % 128) + value);
    else if (controller === 96) this.enter((old) => Math.min(old + 1, 16383));
    else if (controller === 97) this.enter((old) => Math.max(old - 1, 0));
    else if (controller >= 98 && controller <= 101) {
      this.kind = controller < 100 ? "nrpn" : "rpn";
      this.numbers[this.kind][controller % 2 === 1 ? 0 : 1] = value;
    } else if (controller === 121) {
      for (const reset of [1, 33, 11, 43, 64, 65, 66, 67]) delete this.controllers[reset];
      this.numbers = { rpn: [127, 127], nrpn: [127, 127] };
      this.bend = 8192;
      this.pressure = 0;
    } else if (controller === 120 || controller >= 123) {
      this.notes.clear();
      if (controller === 124 || controller === 125) this.omni = controller === 125;
      if (controller >= 126) this.monoVoices = controller === 126 ? value : null;
    } else if (controller !== 84 && controller !== 88) this.controllers[controller] = value;
  }

  enter(change: (old: number) => number): void {
    const name = this.selected;
    if (name) this.parameters[name] = change(this.parameters[name] ?? POWER_ON_PARAMETERS[name] ?? 8192);
  }

  /** Only what differs from a fresh channel. */
  state() {
    const { patch, bend, pressure, omni, monoVoices, selected } = this;
    return {
      controllers: changed(this.controllers, (number) => (number === "0" ? this.homeBank : (POWER_ON[+number] ?? 0))),
      patch: { ...patch, msb: patch.msb === this.homeBank ? "home" : patch.msb },
      parameters: changed(this.parameters, (name) => POWER_ON_PARAMETERS[name]),
      numbers: structuredClone(this.numbers),
      ...{ selected, bend, pressure, omni, monoVoices },
    };
  }
}

function changed<Value>(values: Record<string, Value>, powerOn: (key: string) => Value | undefined) {
  return Object.fromEntries(Object.entries(values).filter(([key, value]) => value !== powerOn(key)));
}

export class ModelSynth {
  #channels = Array.from({ length: 16 }, () => new Channel(0));
  #memory: Record<string, string> = {};
  #message: number[] = [];

  /** Takes a stream: any number of messages, or a piece of one. */
  receive(bytes: ArrayLike<number>): void {
    for (const byte of Array.from(bytes)) {
      if (byte >= 0xf8) continue;
      if (byte >= 0x80 && byte !== 0xf7) this.#message = [];
      const length = this.#message.push(byte);
      const status = this.#message[0]!;
      if (status === 0xf0 && byte === 0xf7) this.#sysex(toHex(this.#message.splice(0)));
      else if (status >= 0x80 && status < 0xf0 && length === (status >= 0xc0 && status < 0xe0 ? 2 : 3)) {
        const [first, second] = this.#message.splice(1);
        this.#voice(status, first!, second!);
      }
    }
  }

  /** Plain data, equal for two synths that would sound the same from here on. Notes are left out. */
  state() {
    return {
      channels: this.#channels.map((channel) => channel.state()),
      memory: changed(this.#memory, (address) => POWER_ON_MEMORY[address]),
    };
  }

  /** The keys that are down. One note-off lifts a key, however often it was struck. */
  soundingNotes(): { channel: number; note: number }[] {
    return this.#channels.flatMap(({ notes }, channel) =>
      [...notes].sort((a, b) => a - b).map((note) => ({ channel, note })),
    );
  }

  /** The pedals that hold notes: sustain, sostenuto and hold 2. */
  pedalsDown(): { channel: number; controller: number }[] {
    return this.#channels.flatMap(({ controllers }, channel) =>
      [64, 66, 69].filter((pedal) => (controllers[pedal] ?? 0) >= 64).map((controller) => ({ channel, controller })),
    );
  }

  #voice(status: number, first: number, second: number): void {
    const channel = this.#channels[status % 16]!;
    const kind = status >> 4;
    if (kind === 0x9 && second > 0) channel.notes.add(first);
    else if (kind === 0x8 || kind === 0x9) channel.notes.delete(first);
    else if (kind === 0xb) channel.control(first, second);
    else if (kind === 0xd) channel.pressure = first;
    else if (kind === 0xe) channel.bend = first + second * 128;
    else if (kind === 0xc) {
      const { 0: msb = channel.homeBank, 32: lsb = 0 } = channel.controllers;
      channel.patch = { msb, lsb, program: first };
    }
  }

  #sysex(hex: string): void {
    if (RESET.test(hex)) {
      const [melodic, drums] = /^f07e..0903/.test(hex) ? [121, 120] : [0, hex.startsWith("f043") ? 127 : 0];
      this.#channels = Array.from({ length: 16 }, (_, channel) => new Channel(channel === 9 ? drums : melodic));
      this.#memory = {};
      return;
    }
    if (LEAVES_NO_TRACE.test(hex)) return;
    const master = /^f07f..04(..)(....)f7$/.exec(hex);
    const write = /^f0(41..4212.{6})(.*)..f7$/.exec(hex) ?? /^f0(431.4c.{6})(.*)f7$/.exec(hex);
    const scaleTuning = /^f07[ef]..080[89](.{6})(.*)f7$/.exec(hex);
    if (master) this.#memory[`master ${master[1]}`] = master[2]!;
    else if (write) this.#memory[write[1]!] = write[2]!;
    else if (scaleTuning && /^((40)+|(4000)+)$/.test(scaleTuning[2]!)) delete this.#memory[`scale ${scaleTuning[1]}`];
    else if (scaleTuning) this.#memory[`scale ${scaleTuning[1]}`] = scaleTuning[2]!;
    else this.#memory[hex] = "received";
  }
}
