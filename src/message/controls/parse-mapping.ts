import { badArgument, checkArray, checkChoice, checkInteger, checkObject, checkText, shown } from "../../check.js";
import { EditedJson, type JsonPath } from "../../edited-json.js";
import { MidiError, reasonOf } from "../../errors.js";
import { likelyWord } from "../../suggest.js";
import { warn } from "../../warn.js";
import { Controller, LSB_OFFSET, NULL_PARAMETER } from "../controller-numbers.js";
import { type ControlAddress, isWide, KINDS_BY_MESSAGE, overlaps } from "./control-address.js";
import { type ControlKind, ITEM_FIELDS, type Mapping, type MappingItem } from "./mapping.js";
import { DELTAS, FULL_SCALE } from "./match-control.js";

/** Objects that came out of `parseMapping`. They are checked again when an input gets them, but warned of only once. */
const parsed = new WeakSet<object>();

/**
 * Checks a file's bytes, its text or the value that it holds, and returns the mapping. The text may have comments and
 * trailing commas. Fields of your own are kept. An error names the faulty field, and its line if there is text.
 */
export function parseMapping(json: unknown): Mapping {
  if (typeof json !== "string" && !(json instanceof Uint8Array)) return readMapping(new Fields(undefined, [], json));
  try {
    const file = new EditedJson(json, "The mapping");
    if (file.value === undefined) throw new Error("it is empty");
    return readMapping(new Fields(file, [], file.value));
  } catch (cause) {
    throw new MidiError("invalid-argument", `Cannot read the mapping: ${reasonOf(cause)}`, { cause });
  }
}

function readMapping(fields: Fields): Mapping {
  const version = fields.read("version", (name, value) => {
    if (value !== 1) throw badArgument(name, "1", value);
    return 1 as const;
  });
  const items: MappingItem[] = [];
  for (const itemFields of fields.list("items")) {
    const item = readItem(itemFields);
    // Several controls may share a name, but a second item for one control would never match.
    const first = items.find((other) => overlaps(other, item));
    if (first) itemFields.refuse(`${shown(first.name)} and ${shown(item.name)} map the same control`);
    items.push(item);
  }
  return fields.withOwn({ version, ...fields.optional("name", checkText), items }, ["version", "name", "items"]);
}

function readItem(fields: Fields): MappingItem {
  const name = fields.read("name", checkText);
  const address = readAddress(fields);
  const kind = fields.read("kind", oneOf<ControlKind>(address.bits ? ["knob"] : KINDS_BY_MESSAGE[address.message]));
  if (kind === "encoder") {
    const encoding = fields.read("encoding", oneOf(keysOf(DELTAS)));
    const reversed = fields.optional("reversed", oneOf([true, false]));
    return fields.withOwn({ name, kind, ...address, encoding, ...reversed }, ITEM_FIELDS);
  }
  const halves = kind === "knob" &&
    isWide(address) && {
      ...fields.optional("lsbFirst", oneOf([true, false])),
      ...fields.optional("fullScale", integer(1, FULL_SCALE)),
    };
  return fields.withOwn({ name, kind, ...address, ...halves }, ITEM_FIELDS);
}

function readAddress(fields: Fields): ControlAddress {
  const message = fields.read("message", oneOf(keysOf(KINDS_BY_MESSAGE)));
  const channel = fields.read("channel", integer(0, 15));
  if (message === "pitchBend" || message === "channelPressure") return { message, channel };
  if (message === "controlChange") return { message, channel, ...readController(fields) };
  return { message, channel, number: fields.read("number", integer(0, 127)) };
}

function readController(fields: Fields) {
  for (const kind of ["nrpn", "rpn"] as const) {
    const parameter = fields.optional(kind, integer(0, NULL_PARAMETER - 1));
    if (!(kind in parameter)) continue;
    const { number = Controller.dataEntryMsb } = fields.optional("number", oneOf([Controller.dataEntryMsb]));
    return { number, ...parameter };
  }
  const width = fields.optional("bits", oneOf([14]));
  return { number: fields.read("number", integer(0, width.bits ? LSB_OFFSET - 1 : 127)), ...width };
}

type Check<Value> = (name: string, value: unknown) => Value;

function oneOf<const Value>(choices: readonly Value[]): Check<Value> {
  return (name, value) => checkChoice(name, value, choices);
}

function integer(min: number, max: number): Check<number> {
  return (name, value) => checkInteger(name, value, min, max);
}

function keysOf<Key extends string>(table: Readonly<Record<Key, unknown>>): Key[] {
  return Object.keys(table) as Key[];
}

/** One object of a mapping, which may have come from a file or from a program. */
class Fields {
  readonly #file: EditedJson | undefined;
  readonly #path: JsonPath;
  readonly #name: string;
  readonly #values: Record<string, unknown>;

  constructor(file: EditedJson | undefined, path: JsonPath, value: unknown) {
    this.#file = file;
    this.#path = path;
    this.#name = `mapping${path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`)).join("")}`;
    this.#values = this.#within([], () => checkObject(this.#name, value));
  }

  read<Value>(key: string, check: Check<Value>): Value {
    return this.#within([key], () => check(`${this.#name}.${key}`, this.#values[key]));
  }

  optional<Key extends string, Value>(key: Key, check: Check<Value>): { [_ in Key]?: Value } {
    return this.#values[key] === undefined ? {} : ({ [key]: this.read(key, check) } as Record<Key, Value>);
  }

  list(key: string): Fields[] {
    return Array.from(this.read(key, checkArray), (item, at) => new Fields(this.#file, [...this.#path, key, at], item));
  }

  refuse(reason: string, ...key: JsonPath): never {
    return this.#within(key, () => {
      throw new MidiError("invalid-argument", reason);
    });
  }

  /** Adds the author's own fields to those that were read. One of `ours` that was not read does not belong here. */
  withOwn<const Read extends object>(read: Read, ours: readonly string[]): Read {
    const own = Object.entries(this.#values).filter(([key, value]) => value !== undefined && !Object.hasOwn(read, key));
    const unused = ours.filter((key) => !Object.hasOwn(read, key));
    for (const [key] of own) {
      if (unused.includes(key)) this.refuse(`${this.#name} cannot have a field ${shown(key)}`, key);
      const meant = parsed.has(this.#values) ? undefined : likelyWord(key, unused);
      if (meant && this.#file) this.#file.warnOfIgnored([...this.#path, key], `Did you mean "${meant}"?`);
      else if (meant) warn(`${this.#name} has ${shown(key)}, which is ignored. Did you mean "${meant}"?`);
    }
    const whole = { ...read, ...Object.fromEntries(own) };
    parsed.add(whole);
    return whole;
  }

  #within<Result>(key: JsonPath, read: () => Result): Result {
    return this.#file ? this.#file.within([...this.#path, ...key], read) : read();
  }
}
