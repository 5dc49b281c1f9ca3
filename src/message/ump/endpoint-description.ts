import type { UmpOf } from "./message.js";
import type { Protocol } from "./packet.js";

/** A run of an endpoint's groups that has one purpose, such as a keyboard or a synth engine. */
export type FunctionBlock = Omit<UmpOf<"functionBlockInfo">, "type"> & { readonly name?: string };

/** What a MIDI 2.0 endpoint says of itself when it is asked. Parts that it has not told are missing. */
export interface UmpEndpoint {
  /** Such as `"1.1"`. */
  readonly umpVersion: string;
  /** The protocols that it can use. */
  readonly protocols: readonly Protocol[];
  /** The one that it uses now. */
  readonly protocol?: Protocol;
  readonly name?: string;
  /** Tells it from others of its model, as a serial number does. */
  readonly productInstanceId?: string;
  readonly identity?: Omit<UmpOf<"deviceIdentity">, "type">;
  readonly functionBlocks: readonly FunctionBlock[];
}

/** The bits with which endpoint discovery asks for each answer. */
export const Asked = { info: 1, identity: 2, name: 4, productInstanceId: 8, configuration: 16 } as const;

/** The same for function block discovery. */
export const AskedOfBlock = { info: 1, name: 2 } as const;

export const MOST_FUNCTION_BLOCKS = 32;
export const ALL_BLOCKS = 0xff;
