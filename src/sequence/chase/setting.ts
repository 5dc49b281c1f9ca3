/**
 * How a setting bears on others. An area is a name for some of a synth's memory. Where one setting disturbs an area
 * that another lies within, their order is heard; otherwise it is not.
 */
export interface Reach {
  readonly within: readonly string[];
  readonly disturbs: readonly string[];
}

export const Area = {
  /** What a reset clears. */
  all: "all",
  /** What the channel messages set. */
  channels: "channels",
  /** The programs of every channel. */
  programs: "programs",
  /** The choice of drum kits, and their edits. */
  kits: "kits",
  /** What GS and XG messages write. */
  addressed: "addressed",
  zones: "zones",
  tunings: "tunings",
  master: "master",
  /** What a SysEx of an unknown layout sets, which may be an edit to the present program. */
  unknown: "unknown",
} as const;

/** What can be set on a channel by a channel message, and also by a GS or XG SysEx. A number is a controller. */
export type ChannelArea = number | "program" | "tone" | "tuning" | "bend range" | "voicing" | "controls";

export function areaOn(channel: number, area: ChannelArea): string {
  return `${channel} ${area}`;
}

export const NO_KIT = -1;

/** The last channel message, or group of them, that set one thing. */
export interface ChannelSetting {
  /** Later settings have higher numbers. */
  order: number;
  readonly channel: number;
  /** A controller, a `Slot`, or a parameter's slot. */
  readonly slot: number;
  /** Its layout depends on the slot. */
  value: number;
  /** Increments less decrements since data entry. What one does differs from synth to synth, so they are counted. */
  steps: number;
  /** The drum kit that it chooses or edits, or `NO_KIT`. */
  kit: number;
  /** Whether the channel was in an MPE zone. */
  inZone: boolean;
}

/** The last SysEx that set one thing. */
export interface SysexSetting extends Reach {
  readonly order: number;
  /** Equal for messages of which the later leaves nothing of the earlier. */
  readonly key: string;
  readonly bytes: Uint8Array;
  /** The drum kit that it edits, or `NO_KIT`. */
  readonly kit: number;
  /** `"other"` is not known to be cleared by a reset. `"universal"` has defaults that a standard lays down. */
  readonly kind: "reset" | "universal" | "maker" | "other";
  /** What takes it back, where that is known. */
  readonly undoing: Uint8Array | undefined;
}

export type Setting = ChannelSetting | SysexSetting;

export function isSysex(setting: Setting): setting is SysexSetting {
  return "bytes" in setting;
}
