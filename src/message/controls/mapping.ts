import { badArgument, checkArray, checkChoice, checkInteger, checkObject, checkText, shown } from "../../check";
import { MidiError, reasonOf } from "../../errors";
import { textOfFile } from "../../text-file";
import type { MidiMessage } from "../message";
import { addressOf, type ControlAddress, KINDS_BY_MESSAGE, levelOf, sameAddress } from "./control-address";
import type { ControlKind, EncoderEncoding, MappingItem } from "./mapping-item";

export { ControlLearner } from "./control-learner";
export type { ControlKind, EncoderEncoding, MappingItem };

/** Names for a device's controls. It is plain JSON: save it with `JSON.stringify`, load it with `parseMapping`. */
export interface Mapping {
  readonly version: 1;
  readonly name?: string;
  readonly items: readonly MappingItem[];
}

/** What a message did to a mapped control. A knob's `value` runs from 0 to 1. */
export type MappedControl = Readonly<
  | { kind: "button"; item: MappingItem; pressed: boolean }
  | { kind: "knob"; item: MappingItem; value: number }
  | { kind: "encoder"; item: MappingItem; delta: number }
>;

const DELTAS: Readonly<Record<EncoderEncoding, (value: number) => number>> = {
  twosComplement: (value) => (value < 64 ? value : value - 128),
  binaryOffset: (value) => value - 64,
  signMagnitude: (value) => (value < 64 ? value : 64 - value),
};

/** The control that sent `message`, and what it did; `undefined` if the mapping has no such control. */
export function matchMapping(mapping: Mapping, message: MidiMessage): MappedControl | undefined {
  const address = addressOf(message);
  const item = address && mapping.items.find((candidate) => sameAddress(candidate, address));
  if (item === undefined) return undefined;
  const level = levelOf(message);
  if (item.kind === "encoder") {
    const delta = DELTAS[item.encoding](level);
    return { kind: "encoder", item, delta: item.reversed ? 0 - delta : delta };
  }
  if (item.kind === "button") return { kind: "button", item, pressed: level > 0 };
  return { kind: "knob", item, value: level / (message.type === "pitchBend" ? 16383 : 127) };
}

/** Checks a file's bytes, JSON text or the value that it holds, and returns the mapping. An error names the faulty field. */
export function parseMapping(json: unknown): Mapping {
  const fields = checkObject(
    "mapping",
    typeof json === "string" || json instanceof Uint8Array ? parseJson(json) : json,
  );
  if (fields.version !== 1) throw badArgument("mapping.version", "1", fields.version);
  const items = Array.from(checkArray("mapping.items", fields.items), (item, index) =>
    parseItem(`mapping.items[${index}]`, item),
  );
  checkDistinct(items);
  const name = fields.name === undefined ? {} : { name: checkText("mapping.name", fields.name) };
  return checkNothingLeft("mapping", fields, { version: 1, ...name, items });
}

function parseJson(json: string | Uint8Array): unknown {
  const text = typeof json === "string" ? json.replace(/^\ufeff/, "") : textOfFile(json);
  if (text === undefined) throw new MidiError("invalid-argument", "The mapping is not UTF-8 text; save it as that");
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new MidiError("invalid-argument", `The mapping is not JSON: ${reasonOf(cause)}`, { cause });
  }
}

function parseItem(path: string, json: unknown): MappingItem {
  const fields = checkObject(path, json);
  const name = checkText(`${path}.name`, fields.name);
  const address = parseAddress(path, fields);
  const kind = checkChoice<ControlKind>(`${path}.kind`, fields.kind, KINDS_BY_MESSAGE[address.message]);
  if (kind !== "encoder") return checkNothingLeft(path, fields, { name, kind, ...address });
  const encoding = checkChoice(`${path}.encoding`, fields.encoding, keysOf(DELTAS));
  const reversed =
    fields.reversed === undefined ? {} : { reversed: checkChoice(`${path}.reversed`, fields.reversed, [true, false]) };
  return checkNothingLeft(path, fields, { name, kind, ...address, encoding, ...reversed });
}

function parseAddress(path: string, fields: Record<string, unknown>): ControlAddress {
  const message = checkChoice(`${path}.message`, fields.message, keysOf(KINDS_BY_MESSAGE));
  const channel = checkInteger(`${path}.channel`, fields.channel, 0, 15);
  if (message === "pitchBend" || message === "channelPressure") return { message, channel };
  return { message, channel, number: checkInteger(`${path}.number`, fields.number, 0, 127) };
}

/** Several controls may share a name, but a second item for one control would never match. */
function checkDistinct(items: readonly MappingItem[]): void {
  for (const item of items) {
    const first = items.find((other) => sameAddress(other, item))!;
    if (first === item) continue;
    throw new MidiError("invalid-argument", `${shown(first.name)} and ${shown(item.name)} map the same control`);
  }
}

/** A field that was not read is likely misspelt, and would be lost at the next save. */
function checkNothingLeft<const T extends object>(path: string, fields: Record<string, unknown>, parsed: T): T {
  const stray = Object.keys(fields).find((key) => fields[key] !== undefined && !Object.hasOwn(parsed, key));
  if (stray === undefined) return parsed;
  throw new MidiError("invalid-argument", `${path} cannot have a field ${shown(stray)}`);
}

function keysOf<Key extends string>(table: Readonly<Record<Key, unknown>>): Key[] {
  return Object.keys(table) as Key[];
}
