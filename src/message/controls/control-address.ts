import { LSB_OFFSET } from "../controller-numbers.js";

/** Which messages a control sends. `number` is its note, controller or program. */
export type ControlAddress = Width &
  Readonly<
    | { message: "note" | "controlChange" | "programChange" | "polyPressure"; channel: number; number: number }
    | { message: "pitchBend" | "channelPressure"; channel: number; number?: undefined }
  >;

/** A control change whose value may come in two halves has one of these. Its `number` is the controller of the MSB. */
interface Width {
  /** The controller is 0-31, and the one 32 higher carries the LSB. */
  readonly bits?: 14;
  /** The NRPN that it sets. The controller is 6, Data Entry. */
  readonly nrpn?: number;
  /** The RPN that it sets. The controller is 6, Data Entry. */
  readonly rpn?: number;
}

/** The kinds of control that can send each message. */
export const KINDS_BY_MESSAGE = {
  note: ["button"],
  controlChange: ["button", "knob", "encoder"],
  programChange: ["button"],
  polyPressure: ["knob"],
  pitchBend: ["knob"],
  channelPressure: ["knob"],
} as const;

export function isWide(address: ControlAddress): boolean {
  return address.bits !== undefined || isParameter(address);
}

export function isParameter({ nrpn, rpn }: ControlAddress): boolean {
  return nrpn !== undefined || rpn !== undefined;
}

export function sameAddress(a: ControlAddress, b: ControlAddress): boolean {
  const sameWidth = a.bits === b.bits && a.nrpn === b.nrpn && a.rpn === b.rpn;
  return a.number === b.number && a.channel === b.channel && a.message === b.message && sameWidth;
}

/** Whether one control would send to both addresses. */
export function overlaps(a: ControlAddress, b: ControlAddress): boolean {
  return sameAddress(a, b) || isHalfOf(a, b) || isHalfOf(b, a);
}

function isHalfOf(half: ControlAddress, whole: ControlAddress): boolean {
  if (half.message !== "controlChange" || isWide(half) || whole.bits === undefined) return false;
  return half.channel === whole.channel && (half.number === whole.number || half.number - LSB_OFFSET === whole.number);
}
