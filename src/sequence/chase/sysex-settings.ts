import { SYSEX_END } from "../../message/word.js";
import {
  factAt,
  GS_MODEL,
  Maker,
  type ParameterWrite,
  parameterWrite,
  writtenAt,
  XG_MODEL,
} from "./parameter-writes.js";
import type { Parts } from "./parts.js";
import { systemOf } from "./resets.js";
import { Area, areaOn, NO_KIT, type SysexSetting } from "./setting.js";

const ROLAND_REQUEST = 0x11;
const ROLAND_DISPLAY = 0x45;
const GS_BULK_DUMPS = [0x48, 0x49];
const XG_DISPLAYS = [0x06, 0x07];
const Universal = { deviceControl: 0x04, tuning: 0x08, destination: 0x09, keyControl: 0x0a } as const;

/** What a whole SysEx sets on a synth whose parts are as given, or nothing if it leaves no trace that is heard. */
export function sysexSetting(bytes: Uint8Array, parts: Parts, order: number): SysexSetting | undefined {
  if (isOneShot(bytes)) return undefined;
  const { key, areas, disturbs = [], kit = NO_KIT, kind, undoing } = describe(bytes, parts);
  return {
    order,
    key: `${bytes.length} ${key === undefined ? Bun.hash(bytes) : bytes.subarray(0, key).join()}`,
    bytes,
    kit,
    kind,
    undoing,
    within: [Area.all, ...areas, ...(kind === "maker" ? [Area.addressed] : [])],
    disturbs: [...areas, ...disturbs],
  };
}

interface Description extends Partial<Pick<SysexSetting, "disturbs" | "kit" | "undoing">> {
  readonly kind: SysexSetting["kind"];
  /** How many leading bytes name what it sets, if not all of them. */
  readonly key?: number;
  /** What it both lies within and disturbs. */
  readonly areas: readonly string[];
}

function describe(bytes: Uint8Array, parts: Parts): Description {
  if (systemOf(bytes)) return { kind: "reset", areas: [Area.all] };
  if (bytes[1]! >= Maker.nonRealtime) return describeUniversal(bytes, parts);
  const write = parameterWrite(bytes);
  const isXgDump = bytes[1] === Maker.yamaha && bytes[2]! >> 4 === 0 && bytes[3] === XG_MODEL;
  const isGsDump = write && bytes[3] === GS_MODEL && GS_BULK_DUMPS.includes(write.address >> 16);
  if (isXgDump || isGsDump) return { kind: "maker", areas: [], disturbs: [Area.channels, Area.addressed] };
  if (write) return describeWrite(write, write.data.byteOffset - bytes.byteOffset, parts);
  return { kind: "other", areas: [Area.unknown], disturbs: [Area.programs] };
}

function describeWrite(write: ParameterWrite, key: number, parts: Parts): Description {
  const { map, address, data } = write;
  const block = address >> 8;
  const kit = map.kitAt(block);
  if (kit >= 0 || address === map.kitReset) {
    const undoing = map.kitReset ? write.encode(map.kitReset, [kit >= 0 ? kit : data[0]!]) : undefined;
    return { kind: "maker", key: kit >= 0 ? key : undefined, areas: [Area.kits], kit, undoing };
  }
  const undoing = undoingOfWrite(write);
  const part = map.partAt(block);
  if (part < 0) return { kind: "maker", key, areas: [(block & 0x3fff) === 0 ? Area.master : `${block}`], undoing };

  const aliases = map.blockAt(block)?.aliases;
  const areas = [...data.keys()].map((at) => factAt(aliases, (address & 0xff) + at));
  const isMain = map.isMainBlock(block);
  const setsMode = isMain && writtenAt(write, map.part.mode) !== undefined;
  return {
    kind: "maker",
    // An earlier mode still tells what the messages that came under it did.
    key: setsMode ? undefined : key,
    areas: [
      ...new Set(areas.map((area) => (area === undefined ? `${block}` : areaOn(parts.channelOf(part), area)))),
      ...(areas.includes("program") ? [Area.kits] : []),
    ],
    // What has no default may be a switch that decides which messages the part takes.
    disturbs: isMain && !undoing ? [Area.channels] : [],
    undoing,
  };
}

function undoingOfWrite(write: ParameterWrite): Uint8Array | undefined {
  const { address, data } = write;
  const block = write.map.blockAt(address >> 8);
  const first = address & 0xff;
  const defaults = Array.from(data, (_, at) => factAt(block?.defaults, first + at));
  if (defaults.every((value) => value !== undefined)) return write.encode(address, defaults);
  if (defaults.some((value) => value !== undefined)) return undefined;
  const effect = block?.effects?.find(([from, to]) => first >= from && first + data.length - 1 <= to);
  return effect && write.encode(address - first + effect[0], effect[2]);
}

function describeUniversal(bytes: Uint8Array, parts: Parts): Description {
  const [, , , subId, subId2 = 0, channel = 0] = bytes;
  if (subId === Universal.deviceControl && bytes.length === 8) {
    // Master volume goes back to full; balance and tunings to the centre.
    const rest = subId2 === 1 ? [0x7f, 0x7f] : [0, 0x40];
    const undoing = subId2 <= 4 ? Uint8Array.of(...bytes.subarray(0, 5), ...rest, SYSEX_END) : undefined;
    return { kind: "universal", key: 5, areas: [Area.master], undoing };
  }
  if (subId === Universal.tuning) {
    // A scale is twelve offsets from equal temperament, of one or two bytes each, for a set of channels.
    const isScale = (subId2 === 0x08 && bytes.length === 21) || (subId2 === 0x09 && bytes.length === 33);
    if (!isScale) return { kind: "other", areas: [Area.tunings] };
    const isLowByte = (at: number) => subId2 === 0x09 && at % 2 === 1;
    const undoing = Uint8Array.from(bytes, (byte, at) =>
      at < 8 || byte === SYSEX_END ? byte : isLowByte(at) ? 0 : 64,
    );
    return { kind: "universal", key: 8, areas: [Area.tunings], undoing };
  }
  if (bytes[1] === Maker.nonRealtime) return { kind: "other", areas: [Area.unknown], disturbs: [Area.programs] };
  if (subId === Universal.keyControl) return { kind: "universal", areas: [Area.kits], kit: parts.kitOn(channel) };
  return { kind: "universal", areas: [`universal ${subId}`] };
}

/** Commands, requests, transfers and displays: machine and show control, time code, MIDI-CI, dumps and their like. */
function isOneShot(bytes: Uint8Array): boolean {
  const [, maker, device = 0, subId = 0, subId2 = 0] = bytes;
  switch (maker) {
    case Maker.nonRealtime:
      // Tuning, other than its two requests, resets and downloadable sounds last.
      return subId === Universal.tuning ? subId2 === 0x00 || subId2 === 0x03 : subId !== 0x0a && !systemOf(bytes);
    case Maker.realtime:
      return !Object.values<number>(Universal).includes(subId);
    case Maker.roland:
      // A model's id is any number of zeros and then one other byte. The command follows it.
      return (
        subId === ROLAND_DISPLAY || bytes[bytes.findIndex((byte, at) => at >= 3 && byte !== 0) + 1] === ROLAND_REQUEST
      );
    case Maker.yamaha:
      return device >> 4 === 1 ? subId === XG_MODEL && XG_DISPLAYS.includes(subId2) : device >> 5 === 1;
    default:
      return false;
  }
}
