// One channel of a model synth, as MIDI 1.0 and General MIDI describe it.

export interface Synth {
  channels: Channel[];
  memory: Record<string, string>;
  reset: string;
}

/** Where one kind of synth differs. A hook that returns true has dealt with its message. */
export interface Receiver {
  /** The SysEx of other makers. */
  ignores?: RegExp;
  powerOn?(address: string): string | undefined;
  sysex?(synth: Synth, hex: string): boolean;
  control?(synth: Synth, channel: Channel, controller: number, value: number): boolean;
  /** Called after the change. */
  entered?(synth: Synth, channel: Channel, parameter: string): void;
  programChanged?(synth: Synth, channel: Channel): void;
}

export const NO_RECEIVER: Receiver = {};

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

export function changed<Value>(values: Record<string, Value>, powerOn: (key: string) => Value | undefined) {
  return Object.fromEntries(Object.entries(values).filter(([key, value]) => value !== powerOn(key)));
}

export class Channel {
  controllers: Record<number, number> = {};
  readonly homeBank: number;
  patch: { msb: number; lsb: number; program: number };
  parameters: Record<string, number> = {};
  numbers = { rpn: [127, 127], nrpn: [127, 127] };
  kind: "rpn" | "nrpn" = "rpn";
  bend = 8192;
  pressure = 0;
  monoVoices: number | null = null;
  /** The drum set-up that it plays, counted from 1, or 0 for a melodic sound. */
  kit: number;
  notes = new Set<number>();
  pressedKeys = new Set<number>();
  /** What a receiver keeps besides. A 0 is as good as nothing. */
  own: Record<string, number> = {};

  constructor(
    readonly number: number,
    readonly synth: Synth,
    readonly receiver: Receiver,
  ) {
    const [melodic, drums] = /^f07e..0903/.test(synth.reset)
      ? [121, 120]
      : [0, synth.reset.startsWith("f043") ? 127 : 0];
    this.homeBank = number === 9 ? drums : melodic;
    this.patch = { msb: this.homeBank, lsb: 0, program: 0 };
    this.kit = number === 9 ? 1 : 0;
  }

  get selected(): string | null {
    const name = `${this.kind} ${this.numbers[this.kind]}`;
    return name.endsWith("127,127") ? null : name;
  }

  voice(kind: number, first: number, second: number): void {
    if (kind === 0x9 && second > 0) this.notes.add(first);
    else if (kind === 0x8 || kind === 0x9) this.notes.delete(first);
    else if (kind === 0xa) this.pressedKeys[second > 0 ? "add" : "delete"](first);
    else if (kind === 0xb) this.receiver.control?.(this.synth, this, first, second) || this.control(first, second);
    else if (kind === 0xc) this.changeProgram(first);
    else if (kind === 0xd) this.pressure = first;
    else this.bend = first + second * 128;
  }

  changeProgram(program: number): void {
    const { 0: msb = this.homeBank, 32: lsb = 0 } = this.controllers;
    this.patch = { msb, lsb, program };
    this.receiver.programChanged?.(this.synth, this);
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
      this.resetControllers();
      this.numbers = { rpn: [127, 127], nrpn: [127, 127] };
    } else if (controller === 120 || controller >= 123) {
      this.notes.clear();
      if (controller >= 126) this.monoVoices = controller === 126 ? value : null;
    } else if (controller !== 84 && controller !== 88) {
      this.controllers[controller] = value;
      // A new MSB zeroes its LSB.
      if (controller > 0 && controller < 32) delete this.controllers[controller + 32];
    }
  }

  resetControllers(): void {
    for (const reset of [1, 33, 11, 43, 64, 65, 66, 67]) delete this.controllers[reset];
    this.bend = 8192;
    this.pressure = 0;
    this.pressedKeys.clear();
  }

  enter(change: (old: number) => number): void {
    const name = this.selected;
    if (!name) return;
    this.parameters[name] = change(this.parameters[name] ?? POWER_ON_PARAMETERS[name] ?? 8192);
    this.receiver.entered?.(this.synth, this, name);
  }

  /** Only what differs from a fresh channel. */
  state() {
    const { patch, bend, pressure, monoVoices, selected, kit } = this;
    return {
      controllers: changed(this.controllers, (number) => (number === "0" ? this.homeBank : (POWER_ON[+number] ?? 0))),
      patch: { ...patch, msb: patch.msb === this.homeBank ? "home" : patch.msb },
      parameters: changed(this.parameters, (name) => POWER_ON_PARAMETERS[name]),
      numbers: `${this.numbers.rpn} ${this.numbers.nrpn}`,
      own: changed(this.own, () => 0),
      ...{ selected, bend, pressure, monoVoices, kit },
    };
  }
}
