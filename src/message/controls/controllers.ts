// Values too wide for one control change: 14-bit controllers, and registered and non-registered parameters.

import { checkInteger } from "../../check.js";
import { MidiError } from "../../errors.js";
import type { KeysOf } from "../../unknown-keys.js";
import { Controller, LSB_OFFSET, NULL_PARAMETER } from "../controller-numbers.js";
import { checkFields, controlChange, type MidiMessage } from "../message.js";

/** What `rpn` and `nrpn` do to a parameter: give exactly one of `value`, `coarse` and `steps`. */
export type ParameterChange = {
  readonly channel: number;
  /** 0-16382: the number's MSB times 128, plus its LSB. */
  readonly parameter: number;
  /** Whether to end by selecting the null parameter, so that stray data entry changes nothing. Default `true`. */
  readonly deselect?: boolean;
} & (
  | { /** All 14 bits, 0-16383. */ readonly value: number }
  | { /** The MSB alone, 0-127, for a device that takes no LSB. */ readonly coarse: number }
  | { /** Increments, or decrements if negative; up to 127. */ readonly steps: number }
);

const CHANGE_KEYS: KeysOf<ParameterChange> = {
  channel: true,
  parameter: true,
  value: true,
  coarse: true,
  steps: true,
  deselect: true,
};

/** The two messages, MSB first, that set one of controllers 0-31 to a value of 0-16383. */
export function controlChange14(fields: { channel: number; controller: number; value: number }): MidiMessage[] {
  checkFields("controlChange14", fields, { channel: true, controller: true, value: true });
  const msb = checkInteger("controller", fields.controller, 0, LSB_OFFSET - 1);
  return pair(fields.channel, msb, msb + LSB_OFFSET, checkInteger("value", fields.value, 0, 16383));
}

/**
 * The messages that change a registered parameter.
 *
 * @example rpn({ channel: 0, parameter: 0, coarse: 12 }); // a pitch bend range of 12 semitones
 */
export function rpn(change: ParameterChange): MidiMessage[] {
  checkFields("rpn", change, CHANGE_KEYS);
  return changeParameter(Controller.rpnMsb, Controller.rpnLsb, change);
}

/** The messages that change a non-registered parameter, whose meaning is up to the device's maker. */
export function nrpn(change: ParameterChange): MidiMessage[] {
  checkFields("nrpn", change, CHANGE_KEYS);
  return changeParameter(Controller.nrpnMsb, Controller.nrpnLsb, change);
}

function changeParameter(msb: number, lsb: number, change: ParameterChange): MidiMessage[] {
  const { channel, parameter, deselect = true } = change;
  return [
    ...pair(channel, msb, lsb, checkInteger("parameter", parameter, 0, NULL_PARAMETER - 1)),
    ...dataEntry(change),
    ...(deselect ? pair(channel, Controller.rpnMsb, Controller.rpnLsb, NULL_PARAMETER) : []),
  ];
}

function dataEntry(change: { channel: number; value?: number; coarse?: number; steps?: number }): MidiMessage[] {
  const { channel, value, coarse, steps } = change;
  if ([value, coarse, steps].filter((given) => given !== undefined).length !== 1) {
    throw new MidiError("invalid-argument", "A parameter change needs exactly one of value, coarse and steps");
  }
  if (value !== undefined) return controlChange14({ channel, controller: Controller.dataEntryMsb, value });
  if (coarse !== undefined) {
    return [
      controlChange({ channel, controller: Controller.dataEntryMsb, value: checkInteger("coarse", coarse, 0, 127) }),
    ];
  }
  const count = checkInteger("steps", steps, -127, 127);
  const controller = count > 0 ? Controller.dataIncrement : Controller.dataDecrement;
  // A value of 1 is one step both to a device that ignores it and to one that takes it as the amount.
  return Array.from({ length: Math.abs(count) }, () => controlChange({ channel, controller, value: 1 }));
}

function pair(channel: number, msb: number, lsb: number, value: number): MidiMessage[] {
  return [
    controlChange({ channel, controller: msb, value: value >> 7 }),
    controlChange({ channel, controller: lsb, value: value & 127 }),
  ];
}
