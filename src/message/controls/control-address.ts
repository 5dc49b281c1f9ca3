import { LSB_OFFSET } from "../controller-numbers";

/**
 * Which messages a control sends. `number` is its note, controller, program or parameter. A `"controlChange14"` has the
 * number of its MSB, 0-31.
 */
export type ControlAddress = Readonly<
  | { message: "note" | "controlChange" | "programChange" | "polyPressure"; channel: number; number: number }
  | { message: "pitchBend" | "channelPressure"; channel: number; number?: undefined }
  | WideAddress
>;

/** The address of a control whose value may come in two halves, an MSB and an LSB. */
export interface WideAddress {
  readonly message: "controlChange14" | "nrpn" | "rpn";
  readonly channel: number;
  readonly number: number;
}

/** The kinds of control that can send each message. */
export const KINDS_BY_MESSAGE = {
  note: ["button"],
  controlChange: ["button", "knob", "encoder"],
  controlChange14: ["knob"],
  nrpn: ["button", "knob", "encoder"],
  rpn: ["button", "knob", "encoder"],
  programChange: ["button"],
  polyPressure: ["knob"],
  pitchBend: ["knob"],
  channelPressure: ["knob"],
} as const;

export function isWide(address: ControlAddress): address is WideAddress {
  return address.message === "controlChange14" || isParameter(address);
}

export function isParameter({ message }: ControlAddress): boolean {
  return message === "nrpn" || message === "rpn";
}

export function sameAddress(a: ControlAddress, b: ControlAddress): boolean {
  return a.number === b.number && a.channel === b.channel && a.message === b.message;
}

/** Whether one control would send to both addresses. */
export function overlaps(a: ControlAddress, b: ControlAddress): boolean {
  return sameAddress(a, b) || isHalfOf(a, b) || isHalfOf(b, a);
}

function isHalfOf(half: ControlAddress, whole: ControlAddress): boolean {
  if (half.message !== "controlChange" || whole.message !== "controlChange14") return false;
  return half.channel === whole.channel && (half.number === whole.number || half.number === whole.number + LSB_OFFSET);
}
