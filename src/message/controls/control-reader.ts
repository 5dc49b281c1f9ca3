import { Controller, LSB_OFFSET, NULL_PARAMETER } from "../controller-numbers.js";
import type { MidiMessage } from "../message.js";
import type { ControlAddress } from "./control-address.js";
import { ParameterSelection } from "./parameter-selection.js";

/** What one message says of a control. */
export interface Reading {
  readonly address: ControlAddress;
  /** As sent. A release reads 0, and a program change is always a press. */
  readonly level: number;
  /** What it means as part of a wider control, if it can be that. */
  readonly wide?: WideReading | undefined;
}

export interface WideReading {
  readonly address: ControlAddress;
  readonly part: "msb" | "lsb" | "increment" | "decrement";
  /** The control's halves as they stood before this message. */
  readonly before: Halves;
}

/** A pair of controllers, or a parameter. */
type WideForm = "pair" | "nrpn" | "rpn";

interface Halves {
  readonly msb?: number | undefined;
  readonly lsb?: number | undefined;
  readonly latest?: "msb" | "lsb";
}

const PARAMETER_PARTS: Readonly<Record<number, WideReading["part"]>> = {
  [Controller.dataEntryMsb]: "msb",
  [Controller.dataEntryLsb]: "lsb",
  [Controller.dataIncrement]: "increment",
  [Controller.dataDecrement]: "decrement",
};

/** Reads the messages of one source, since a control change may depend on those before it. */
export class ControlReader {
  readonly #channels: (ChannelReader | undefined)[] = [];

  read(message: MidiMessage): Reading | undefined {
    if (message.type === "reset") this.#channels.length = 0;
    if (!("channel" in message)) return undefined;
    const { channel } = message;
    switch (message.type) {
      case "noteOn":
        return { address: { message: "note", channel, number: message.note }, level: message.velocity };
      case "noteOff":
        return { address: { message: "note", channel, number: message.note }, level: 0 };
      case "programChange":
        return { address: { message: message.type, channel, number: message.program }, level: 127 };
      case "polyPressure":
        return { address: { message: message.type, channel, number: message.note }, level: message.pressure };
      case "channelPressure":
        return { address: { message: message.type, channel }, level: message.pressure };
      case "pitchBend":
        return { address: { message: message.type, channel }, level: message.value };
      case "controlChange": {
        const { controller: number, value: level } = message;
        this.#channels[channel] ??= new ChannelReader(channel);
        const wide = this.#channels[channel].read(number, level);
        return { address: { message: message.type, channel, number }, level, wide };
      }
    }
  }
}

class ChannelReader {
  readonly #channel: number;
  readonly #selection = new ParameterSelection();
  readonly #selectors = new Set<number>();
  readonly #halves = {
    pair: new Map<number, Halves>(),
    nrpn: new Map<number, Halves>(),
    rpn: new Map<number, Halves>(),
  };

  constructor(channel: number) {
    this.#channel = channel;
  }

  read(controller: number, value: number): WideReading | undefined {
    if (this.#selection.follow(controller, value)) this.#selectors.add(controller);
    const part = PARAMETER_PARTS[controller];
    if (part && this.#hasParameter) return this.#follow(this.#selection.kind, this.#selection.parameter, part, value);
    if (controller >= 2 * LSB_OFFSET) return undefined;
    return this.#follow("pair", controller % LSB_OFFSET, controller < LSB_OFFSET ? "msb" : "lsb", value);
  }

  /** One selecting controller without its partner is an ordinary knob that happens to have that number. */
  get #hasParameter(): boolean {
    const { kind, parameter } = this.#selection;
    const lsb = kind === "nrpn" ? Controller.nrpnLsb : Controller.rpnLsb;
    return parameter !== NULL_PARAMETER && this.#selectors.has(lsb) && this.#selectors.has(lsb + 1);
  }

  #follow(form: WideForm, number: number, part: WideReading["part"], value: number): WideReading {
    const halves = this.#halves[form];
    const before = halves.get(number) ?? {};
    if (part === "msb") halves.set(number, { msb: value, lsb: before.lsb, latest: part });
    if (part === "lsb") halves.set(number, { msb: before.msb, lsb: value, latest: part });
    const which = form === "pair" ? { number, bits: 14 as const } : { number: Controller.dataEntryMsb, [form]: number };
    return { address: { message: "controlChange", channel: this.#channel, ...which }, part, before };
  }
}
