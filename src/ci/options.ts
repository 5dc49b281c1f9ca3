import { badArgument, checkChoice, checkInteger } from "../check.js";
import { type KeysOf, warnOfUnknownKeys } from "../unknown-keys.js";
import { DEFAULT_MAX_SYSEX, type DeviceIdentity, timeoutOf } from "./core/device.js";
import type { NodeSettings } from "./core/link.js";
import { randomMuid } from "./core/own-muid.js";
import { systemTimers } from "./core/timers.js";
import type { MessageReporter } from "./process-inquiry.js";
import { checkSevenBit } from "./profiles/profiles.js";

/** How a `CIManager` presents itself. */
export interface CIManagerOptions {
  /** By default the manufacturer is 7D, which is reserved for research, and the rest is zero. */
  readonly identity?: Partial<DeviceIdentity> | undefined;
  /** The version of every message that we send. Both are always read. `"1.2"` by default. */
  readonly ciVersion?: "1.1" | "1.2" | undefined;
  /** The longest message that we ask others to send: 512 or more, 1,024 by default. */
  readonly maxSysexBytes?: number | undefined;
  /** The default time-out of every request, Property Exchange included. 3,000 by default. */
  readonly timeoutMs?: number | undefined;
  /** The answer to an endpoint inquiry, usually a serial number: up to 16 ASCII characters. */
  readonly productInstanceId?: string | undefined;
  /** Lets other devices ask for your app's state through process inquiry. */
  readonly messageReporter?: MessageReporter | undefined;
}

export const CI_MANAGER_KEYS: KeysOf<CIManagerOptions> = {
  identity: true,
  ciVersion: true,
  maxSysexBytes: true,
  timeoutMs: true,
  productInstanceId: true,
  messageReporter: true,
};

/** The key under which our own tests replace time and chance. */
export const environment = Symbol("environment");

export interface InternalOptions extends CIManagerOptions {
  readonly [environment]?: Partial<Pick<NodeSettings, "timers" | "drawMuid">>;
}

export function settingsFrom(options: InternalOptions): NodeSettings {
  const { identity = {}, productInstanceId: id } = options;
  warnOfUnknownKeys("CIManager", options as CIManagerOptions, CI_MANAGER_KEYS);
  warnOfUnknownKeys("identity", identity, { manufacturerId: true, familyId: true, modelId: true, versionId: true });
  if (id !== undefined && (typeof id !== "string" || !/^[ -~]{1,16}$/.test(id))) {
    throw badArgument("productInstanceId", "1 to 16 printable ASCII characters", id);
  }
  return {
    identity: {
      manufacturerId: checkSevenBit("manufacturerId", identity.manufacturerId ?? [0x7d, 0, 0], 3),
      familyId: checkSevenBit("familyId", identity.familyId ?? [0, 0], 2),
      modelId: checkSevenBit("modelId", identity.modelId ?? [0, 0], 2),
      versionId: checkSevenBit("versionId", identity.versionId ?? [0, 0, 0, 0], 4),
    },
    version: checkChoice("ciVersion", options.ciVersion ?? "1.2", ["1.1", "1.2"]) === "1.1" ? 1 : 2,
    maxSysexBytes: checkInteger("maxSysexBytes", options.maxSysexBytes ?? 1024, DEFAULT_MAX_SYSEX, 0x0fffffff),
    timeoutMs: timeoutOf(options, 3000),
    timers: systemTimers,
    drawMuid: randomMuid,
    ...options[environment],
  };
}
