import { badArgument, checkInteger, checkNumber } from "../check.js";
import { statusOfType } from "../message/codec.js";
import type { MessageType } from "../message/message.js";
import { Status } from "../message/word.js";
import type { ThruData } from "../protocol/scheduler-api.js";
import { entriesOf } from "../unknown-keys.js";
import { warnOnce } from "../warn.js";

const MAX_DELAY_MS = 60_000;

/** What a thru connection lets through, and how it changes it. Filters see a message as it arrives. */
export interface ThruRules {
  /** Only these types. `"noteOn"` and `"noteOff"` each stand for both, or notes would stick. */
  readonly types?: readonly MessageType[];
  /** Only voice messages on these channels. Messages without a channel pass. */
  readonly channels?: readonly number[];
  /** Only these groups. MIDI 1.0 bytes are on group 0. */
  readonly groups?: readonly number[];
  /** Only notes in this range, both ends included. */
  readonly noteRange?: readonly [lowest: number, highest: number];
  /** One channel for everything, or a new channel for each old one that is named. */
  readonly remapChannels?: number | { readonly [channel: number]: number };
  /** The same for groups. */
  readonly remapGroups?: number | { readonly [group: number]: number };
  /** In semitones. A note that leaves the range 0-127 is not passed on. */
  readonly transpose?: number;
  /** Multiplies note-on velocities, which stay within 1-127. */
  readonly velocityScale?: number;
  /** Passes everything on this much later, up to a minute. */
  readonly delayMs?: number;
}

export type ThruTables = Omit<ThruData, "sources" | "targets">;

/** Turns the rules into tables, so that the scheduler does a few look-ups for each message. */
export function compileThruRules(rules: ThruRules): ThruTables {
  const [lowest, highest, ...more] = checkList("noteRange", rules.noteRange ?? [0, 127]);
  if (more.length > 0) warnOnce("noteRange ignores all but its first two numbers, the lowest note and the highest.");
  checkInteger("The highest of noteRange", highest, checkInteger("The lowest of noteRange", lowest, 0, 127), 127);
  const transpose = checkInteger("transpose", rules.transpose ?? 0, -127, 127);
  const scale = checkNumber("velocityScale", rules.velocityScale ?? 1, 0, 127);
  const channelMap = compileMap("channel", rules.channels, "remapChannels", rules.remapChannels);
  const moved = (note: number): number =>
    note >= lowest! && note <= highest! && note + transpose >= 0 && note + transpose <= 127 ? note + transpose : -1;
  return {
    statusMap: compileStatusMap(rules.types, channelMap),
    channelMap,
    groupMap: compileMap("group", rules.groups, "remapGroups", rules.remapGroups),
    passesOthers: rules.types === undefined,
    velocityScale: scale,
    noteMap: Int8Array.from({ length: 128 }, (_, note) => moved(note)),
    velocityMap: Uint8Array.from({ length: 128 }, (_, velocity) =>
      Math.max(1, Math.min(127, Math.round(velocity * scale))),
    ),
    delayMs: checkNumber("delayMs", rules.delayMs ?? 0, 0, MAX_DELAY_MS),
  };
}

function compileStatusMap(types: ThruRules["types"], channelMap: Int8Array): Uint8Array {
  const kinds = types && new Set(checkList("types", types).map(statusOfType));
  if (kinds?.has(Status.noteOn) || kinds?.has(Status.noteOff)) kinds.add(Status.noteOn).add(Status.noteOff);
  return Uint8Array.from({ length: 256 }, (_, status) => {
    const voice = status < Status.sysex;
    if (status < Status.noteOff || (kinds && !kinds.has(voice ? status & 0xf0 : status))) return 0;
    if (!voice) return status;
    const channel = channelMap[status & 0x0f]!;
    return channel < 0 ? 0 : (status & 0xf0) | channel;
  });
}

/** For each channel or group: the one to send on, or -1. */
function compileMap(
  what: "channel" | "group",
  only: readonly number[] | undefined,
  remapName: string,
  remap: ThruRules["remapChannels"] = {},
): Int8Array {
  const check = (name: string, value: unknown): number => checkInteger(name, value, 0, 15);
  const allowed = only && checkList(`${what}s`, only).map((value) => check(`A ${what}`, value));
  const map = Int8Array.from({ length: 16 }, (_, index) => index);
  if (typeof remap === "object" && remap !== null) {
    for (const [from, to] of entriesOf(remapName, remap)) {
      map[check(`A key of ${remapName}`, Number(from))] = check(`A value of ${remapName}`, to);
    }
  } else {
    map.fill(check(remapName, remap));
  }
  return map.map((to, from) => (allowed && !allowed.includes(from) ? -1 : to));
}

function checkList<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list;
  throw badArgument(name, "an array", list);
}
