import { checkMessage } from "../codec";
import type { MidiMessage } from "../message";

/** Which messages a control sends. `number` is its note, controller or program. */
export type ControlAddress = Readonly<
  | { message: "note" | "controlChange" | "programChange" | "polyPressure"; channel: number; number: number }
  | { message: "pitchBend" | "channelPressure"; channel: number; number?: undefined }
>;

/** The kinds of control that can send each message. */
export const KINDS_BY_MESSAGE = {
  note: ["button"],
  controlChange: ["button", "knob", "encoder"],
  programChange: ["button"],
  polyPressure: ["knob"],
  pitchBend: ["knob"],
  channelPressure: ["knob"],
} as const;

export function addressOf(message: MidiMessage): ControlAddress | undefined {
  checkMessage(message);
  switch (message.type) {
    case "noteOn":
    case "noteOff":
      return { message: "note", channel: message.channel, number: message.note };
    case "controlChange":
      return { message: message.type, channel: message.channel, number: message.controller };
    case "programChange":
      return { message: message.type, channel: message.channel, number: message.program };
    case "polyPressure":
      return { message: message.type, channel: message.channel, number: message.note };
    case "pitchBend":
    case "channelPressure":
      return { message: message.type, channel: message.channel };
    default:
      return undefined;
  }
}

export function sameAddress(a: ControlAddress, b: ControlAddress): boolean {
  return a.number === b.number && a.channel === b.channel && a.message === b.message;
}

/** The raw reading in a control's message. A release reads 0; a program change is always a press. */
export function levelOf(message: MidiMessage): number {
  switch (message.type) {
    case "noteOn":
      return message.velocity;
    case "controlChange":
    case "pitchBend":
      return message.value;
    case "polyPressure":
    case "channelPressure":
      return message.pressure;
    case "programChange":
      return 127;
    default:
      return 0;
  }
}
