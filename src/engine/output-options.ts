import { checkNumber } from "../check.js";
import { type MpeZone, zoneFrom } from "../message/controls/mpe/zone.js";
import { warnOnce } from "../warn.js";
import type { EndpointSelector } from "./model/select.js";
import { checkOptions } from "./options.js";

const MAX_LATENCY_MS = 1000;

/** Options of `openOutput`. */
export interface OutputOptions {
  /** The initial `latencyMs`. */
  readonly latencyMs?: number;
  /** With `false`, notes sent through this output are left sounding when it is cleared or closed. */
  readonly releaseNotes?: boolean;
  /** Plays MIDI 2.0 notes as MPE, with their own bend, pressure and timbre: in the default zone, or in this one. */
  readonly mpe?: boolean | Partial<MpeZone>;
}

/** Options of `send` and `sendUmp`. */
export interface SendOptions {
  /** A time on the engine's clock. Without one, or with a past one, the message goes now. */
  readonly at?: number;
  /** Aborting it withdraws the message. No note is left stuck. */
  readonly signal?: AbortSignal;
  /** Only this one of the output's destinations. */
  readonly to?: EndpointSelector;
}

export function checkOutputOptions(options: OutputOptions): void {
  const { latencyMs, releaseNotes } = checkOptions("openOutput", options, {
    latencyMs: true,
    releaseNotes: true,
    mpe: true,
  });
  zoneOf(options);
  checkLatency(latencyMs ?? 0);
  if (typeof (releaseNotes ?? true) !== "boolean")
    warnOnce("openOutput ignores releaseNotes unless it is true or false.");
}

export function zoneOf({ mpe = false }: OutputOptions): MpeZone | undefined {
  return mpe === false ? undefined : zoneFrom(mpe === true ? {} : mpe);
}

export function checkLatency(latencyMs: unknown): number {
  return checkNumber("latencyMs", latencyMs, -MAX_LATENCY_MS, MAX_LATENCY_MS);
}
