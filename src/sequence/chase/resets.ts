import { isReset } from "../../message/reset.js";
import { Maker } from "./parameter-writes.js";

/** Roland's and Yamaha's manuals ask for this much quiet after a reset. */
export const RESET_PAUSE_MS = 50;

export type System = "gm" | "gm2" | "gs" | "xg";

/** The standard that a SysEx puts a synth in, if it is a reset. */
export function systemOf(bytes: Uint8Array): System | undefined {
  if (!isReset(bytes)) return undefined;
  if (bytes[1] === Maker.nonRealtime) return bytes[4] === 0x03 ? "gm2" : "gm";
  return bytes[1] === Maker.roland ? "gs" : "xg";
}
