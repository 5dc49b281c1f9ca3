import type { ControlAddress } from "./control-address.js";

/** A button is down or up, a knob (or fader, or wheel) has a position, and an encoder reports steps. */
export type ControlKind = "button" | "knob" | "encoder";

/**
 * How an encoder writes a step up and a step down: `"twosComplement"` as 1 and 127, `"binaryOffset"` as
 * 65 and 63, `"signMagnitude"` as 1 and 65. An NRPN or RPN encoder may send Data Increment and Decrement instead, which
 * count in any encoding.
 */
export type EncoderEncoding = "twosComplement" | "binaryOffset" | "signMagnitude";

/** One named control of a device. */
export type MappingItem = ControlAddress & { readonly name: string } & (
    | {
        readonly kind: "button" | "knob";
        /** Of a 14-bit, NRPN or RPN knob: it sends the LSB of each value ahead of the MSB. */
        readonly lsbFirst?: boolean;
        /** Of a 14-bit, NRPN or RPN knob: the 14-bit value at the top of its travel, if that is less than 16383. */
        readonly fullScale?: number;
      }
    | {
        readonly kind: "encoder";
        readonly encoding: EncoderEncoding;
        /** Swaps up and down. */
        readonly reversed?: boolean;
      }
  );

/** Names for a device's controls. It is plain JSON: save it with `JSON.stringify`, load it with `parseMapping`. */
export interface Mapping {
  readonly version: 1;
  readonly name?: string;
  readonly items: readonly MappingItem[];
}

/** An item's other fields are its author's own. */
export const ITEM_FIELDS: readonly string[] = [
  "name",
  "kind",
  "message",
  "channel",
  "number",
  "bits",
  "nrpn",
  "rpn",
  "lsbFirst",
  "fullScale",
  "encoding",
  "reversed",
];
