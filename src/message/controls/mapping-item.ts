import type { ControlAddress } from "./control-address";

/** A button is down or up, a knob (or fader, or wheel) has a position, and an encoder reports steps. */
export type ControlKind = "button" | "knob" | "encoder";

/**
 * How an encoder writes a step up and a step down: `"twosComplement"` as 1 and 127, `"binaryOffset"` as
 * 65 and 63, `"signMagnitude"` as 1 and 65.
 */
export type EncoderEncoding = "twosComplement" | "binaryOffset" | "signMagnitude";

/** One named control of a device. */
export type MappingItem = ControlAddress & { readonly name: string } & (
    | { readonly kind: "button" | "knob" }
    | {
        readonly kind: "encoder";
        readonly encoding: EncoderEncoding;
        /** Swaps up and down. */
        readonly reversed?: boolean;
      }
  );
