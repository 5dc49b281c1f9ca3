import { badArgument, checkInteger, checkNumber } from "../check";
import { statusOfType } from "../message/codec";
import type { MessageType } from "../message/message";
import { Status } from "../message/word";
import type { ThruData } from "../protocol/scheduler-api";
import { entriesOf } from "../unknown-keys";
import { warnOnce } from "../warn";

const MAX_DELAY_MS = 60_000;

/** What a thru connection lets through, and how it changes it. Filters see a message as it arrives. */
export interface ThruRules {
  /** Only these types. `"noteOn"` and `"noteOff"` each stand for both, or notes would stick. */
  readonly types?: readonly MessageType[];
  /** Only voice messages on these channels. Messages without a channel pass. */
  readonly channels?: readonly number[];
  /** Only notes in this range, both ends included. */
  readonly noteRange?: readonly [lowest: number, highest: number];
  /** One channel for everything, or a new channel for each old one that is named. */
  readonly remapChannels?: number | { readonly [channel: number]: number };
  /** In semitones. A note that leaves the range 0-127 is not passed on. */
  readonly transpose?: number;
  /** Multiplies note-on velocities, which stay within 1-127. */
  readonly velocityScale?: number;
  /** Passes everything on this much later, up to a minute. */
  readonly delayMs?: number;
}

export type ThruTables = Omit<ThruData, "sources" | "targets">;

/** Turns the rules into tables, so that the scheduler does three look-ups for each message. */
export function compileThruRules(rules: ThruRules): ThruTables {
  const [lowest, highest, ...more] = checkList("noteRange", rules.noteRange ?? [0, 127]);
  if (more.length > 0) warnOnce("noteRange ignores all but its first two numbers, the lowest note and the highest.");
  checkInteger("The highest of noteRange", highest, checkInteger("The lowest of noteRange", lowest, 0, 127), 127);
  const transpose = checkInteger("transpose", rules.transpose ?? 0, -127, 127);
  const scale = checkNumber("velocityScale", rules.velocityScale ?? 1, 0, 127);
  const moved = (note: number): number =>
    note >= lowest! && note <= highest! && note + transpose >= 0 && note + transpose <= 127 ? note + transpose : -1;
  return {
    statusMap: compileStatusMap(rules),
    noteMap: Int8Array.from({ length: 128 }, (_, note) => moved(note)),
    velocityMap: Uint8Array.from({ length: 128 }, (_, velocity) =>
      Math.max(1, Math.min(127, Math.round(velocity * scale))),
    ),
    delayMs: checkNumber("delayMs", rules.delayMs ?? 0, 0, MAX_DELAY_MS),
  };
}

function compileStatusMap({ types, channels, remapChannels = {} }: ThruRules): Uint8Array {
  const kinds = types && new Set(checkList("types", types).map(statusOfType));
  if (kinds?.has(Status.noteOn) || kinds?.has(Status.noteOff)) kinds.add(Status.noteOn).add(Status.noteOff);
  const allowed = channels && checkList("channels", channels).map((channel) => checkChannel("A channel", channel));
  const remapped = Array.from({ length: 16 }, (_, channel) => channel);
  if (typeof remapChannels === "object" && remapChannels !== null) {
    for (const [from, to] of entriesOf("remapChannels", remapChannels)) {
      remapped[checkChannel("A key of remapChannels", Number(from))] = checkChannel("A value of remapChannels", to);
    }
  } else {
    remapped.fill(checkChannel("remapChannels", remapChannels));
  }

  return Uint8Array.from({ length: 256 }, (_, status) => {
    const voice = status < Status.sysex;
    if (status < Status.noteOff || (kinds && !kinds.has(voice ? status & 0xf0 : status))) return 0;
    if (!voice) return status;
    return allowed && !allowed.includes(status & 0x0f) ? 0 : (status & 0xf0) | remapped[status & 0x0f]!;
  });
}

function checkChannel(name: string, channel: unknown): number {
  return checkInteger(name, channel, 0, 15);
}

function checkList<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list;
  throw badArgument(name, "an array", list);
}
