import { checkMessage } from "../codec.js";
import { Controller, LSB_OFFSET, NULL_PARAMETER } from "../controller-numbers.js";
import type { MidiMessage } from "../message.js";
import { ParameterSelection } from "./parameter-selection.js";

/** A change that spans several control changes. `value` is 0-16383; `fine` says that its LSB has arrived. */
export type AssembledChange = Readonly<
  | { type: "controlChange14"; channel: number; controller: number; value: number; fine: boolean }
  | { type: "rpn" | "nrpn"; channel: number; parameter: number; value: number; fine: boolean }
  | { type: "rpnStep" | "nrpnStep"; channel: number; parameter: number; steps: 1 | -1 }
>;

/**
 * Puts the 14-bit controllers, RPNs and NRPNs of one source back together, channel by channel. An MSB is
 * reported at once, as many devices send no LSB; an LSB reports the value again, with `fine` set.
 *
 * @example
 * const assembler = new ControllerAssembler();
 * input.on("message", ({ message }) => console.log(assembler.feed(message)));
 */
export class ControllerAssembler {
  readonly #channels: (ChannelAssembler | undefined)[] = [];

  /** The change that this message makes, if any. */
  feed(message: MidiMessage): AssembledChange | undefined {
    checkMessage(message);
    if (message.type === "reset") this.#channels.length = 0;
    if (message.type !== "controlChange") return undefined;
    const { channel, controller, value } = message;
    if (controller === Controller.resetControllers) {
      this.#channels[channel] = undefined;
      return undefined;
    }
    this.#channels[channel] ??= new ChannelAssembler(channel);
    return this.#channels[channel].feed(controller, value);
  }
}

class ChannelAssembler {
  readonly #channel: number;
  /** The latest MSB of each of controllers 0-31. */
  readonly #msbs = new Map<number, number>();
  readonly #selection = new ParameterSelection();
  /** The latest data entry MSB. It keeps its parameter, so that an LSB never joins another's MSB. */
  #entry: { readonly type: "rpn" | "nrpn"; readonly parameter: number; readonly msb: number } | undefined;

  constructor(channel: number) {
    this.#channel = channel;
  }

  feed(controller: number, value: number): AssembledChange | undefined {
    if (this.#selection.follow(controller, value)) return undefined;
    switch (controller) {
      case Controller.dataEntryMsb:
      case Controller.dataEntryLsb:
      case Controller.dataIncrement:
      case Controller.dataDecrement:
        return this.#changeParameter(controller, value);
      default:
        return controller < 2 * LSB_OFFSET ? this.#changeController(controller, value) : undefined;
    }
  }

  #changeParameter(controller: number, value: number): AssembledChange | undefined {
    const channel = this.#channel;
    const { kind: type, parameter } = this.#selection;
    if (parameter === NULL_PARAMETER) return undefined;
    if (controller === Controller.dataEntryMsb) {
      this.#entry = { type, parameter, msb: value };
      return { type, channel, parameter, value: value << 7, fine: false };
    }
    if (controller === Controller.dataEntryLsb) {
      if (this.#entry?.type !== type || this.#entry.parameter !== parameter) return undefined;
      return { type, channel, parameter, value: (this.#entry.msb << 7) | value, fine: true };
    }
    return { type: `${type}Step`, channel, parameter, steps: controller === Controller.dataIncrement ? 1 : -1 };
  }

  #changeController(number: number, bits: number): AssembledChange | undefined {
    const controller = number % LSB_OFFSET;
    const fine = number >= LSB_OFFSET;
    if (!fine) this.#msbs.set(controller, bits);
    const msb = this.#msbs.get(controller);
    if (msb === undefined) return undefined;
    return { type: "controlChange14", channel: this.#channel, controller, value: (msb << 7) | (fine ? bits : 0), fine };
  }
}
