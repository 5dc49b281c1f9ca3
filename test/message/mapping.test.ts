import { describe, expect, test } from "bun:test";
import {
  type ControlKind,
  clock,
  controlChange14,
  decodeMessage,
  type Mapping,
  type MidiMessage,
  nrpn,
  parseMapping,
} from "../../src/message";
import { ControlLearner, matchMapping } from "../../src/message/controls/mapping";
import { cc, expectError } from "./support";

const pad = { name: "pad", kind: "button", message: "note", channel: 9, number: 36 } as const;
const cutoff = { name: "cutoff", kind: "knob", message: "controlChange", channel: 0, number: 74 } as const;
const fader = { name: "fader", kind: "knob", message: "pitchBend", channel: 1 } as const;
const jog = { ...cutoff, name: "jog", kind: "encoder", number: 16, encoding: "twosComplement" } as const;
const mapping: Mapping = { version: 1, name: "Desk", items: [pad, cutoff, fader, jog] };

describe("matching", () => {
  const match = (...bytes: number[]) => matchMapping(mapping, decodeMessage(bytes));

  test("a button is released by either kind of note-off", () => {
    expect(match(0x99, 36, 1)).toEqual({ kind: "button", item: pad, pressed: true });
    expect([match(0x99, 36, 0), match(0x89, 36, 64)]).toMatchObject([{ pressed: false }, { pressed: false }]);
  });

  test("a knob runs from 0 to 1 at any resolution", () => {
    expect([match(0xb0, 74, 0), match(0xb0, 74, 127), match(0xe1, 127, 127)]).toEqual([
      { kind: "knob", item: cutoff, value: 0 },
      { kind: "knob", item: cutoff, value: 1 },
      { kind: "knob", item: fader, value: 1 },
    ]);
  });

  test.each([
    ["twosComplement", false, 2, 125],
    ["binaryOffset", false, 66, 61],
    ["signMagnitude", false, 2, 67],
    ["signMagnitude", true, 66, 3],
  ] as const)("%s (reversed: %p) writes +2 as %d and -3 as %d", (encoding, reversed, up, down) => {
    const one: Mapping = { version: 1, items: [{ ...jog, encoding, reversed }] };
    expect([up, down].map((value) => matchMapping(one, cc(16, value)))).toMatchObject([{ delta: 2 }, { delta: -3 }]);
  });

  test("another channel, number or message does not match", () => {
    expect([match(0xb1, 74, 1), match(0xb0, 75, 1), match(0x90, 74, 1), match(0xf8)].filter(Boolean)).toEqual([]);
  });
});

describe("parsing", () => {
  test("a mapping survives JSON, as text or as a value", () => {
    expect(parseMapping(JSON.stringify(mapping))).toStrictEqual(mapping);
    expect(parseMapping(structuredClone(mapping))).toStrictEqual(mapping);
  });

  const of = (...items: unknown[]) => ({ version: 1, items });
  test.each<[string, unknown]>([
    ["not JSON", "{"],
    ["mapping must be an object, not null", null],
    ["mapping.version must be 1, not 2", { version: 2, items: [] }],
    ["mapping.items[1].channel must be an integer from 0 to 15", of(pad, { ...cutoff, channel: 16 })],
    ['mapping.items[0].kind must be one of "button", not "knob"', of({ ...pad, kind: "knob" })],
    ["mapping.items[0].encoding must be one of", of({ ...cutoff, kind: "encoder" })],
    ['mapping.items[0] cannot have a field "reverse"', of({ ...jog, reverse: true })],
    ['"pad" and "kick" map the same control', of(pad, { ...pad, name: "kick" })],
  ])("%s", (reason, json) => {
    expectError(() => parseMapping(json), "invalid-argument", reason);
  });
});

describe("learning", () => {
  function learn(messages: MidiMessage[], kind?: ControlKind) {
    const learner = new ControlLearner("it", kind);
    return messages.map((message) => learner.feed(message)).find(Boolean);
  }
  const turn = (values: number[]) => values.map((value) => cc(16, value));

  test("a pad is learnt from its press, not from a leftover release", () => {
    const messages = [clock(), decodeMessage([0x80, 60, 64]), decodeMessage([0x99, 36, 90])];
    expect(learn(messages)).toEqual({ ...pad, name: "it" });
  });

  test.each<[number[], object]>([
    [[127, 0], { kind: "button" }],
    [[0, 127], { kind: "button" }],
    [[1, 0, 1, 0], { kind: "button" }],
    [[30, 31, 32], { kind: "knob" }],
    [[0, 1, 2], { kind: "knob" }],
    [[127, 126, 125, 124, 123, 122, 121, 120], { kind: "knob" }],
    [[61, 62, 63, 64, 65, 66, 67, 68], { kind: "knob" }],
    [[127, 127, 127], { kind: "encoder", encoding: "twosComplement" }],
    [[1, 2, 3, 3, 2, 1, 1, 127], { kind: "encoder", encoding: "twosComplement" }],
    [[65, 65, 65, 63], { kind: "encoder", encoding: "binaryOffset" }],
    [[1, 1, 1, 65], { kind: "encoder", encoding: "signMagnitude" }],
    [Array(16).fill(1), { kind: "encoder", encoding: "twosComplement" }],
  ])("%j is %j", (values, expected) => {
    expect(learn(turn(values.slice(0, -1)))).toBeUndefined();
    const item = learn(turn(values));
    expect(item).toMatchObject({ message: "controlChange", number: 16, ...expected });
    expect(parseMapping({ version: 1, items: [item] }).items).toEqual([item!]);
  });

  test("a neighbour that flickers between two values is passed over", () => {
    const flicker = [40, 41, 40, 41, 40, 41].map((value) => cc(17, value));
    expect(learn([...flicker, ...turn([30, 31, 32])])?.number).toBe(16);
  });

  test("a 14-bit knob is learnt by its MSB", () => {
    const values = [3967, 3968, 4000, 4050, 4100];
    const messages = values.flatMap((value) => controlChange14({ channel: 0, controller: 7, value }));
    expect(learn(messages)).toMatchObject({ kind: "knob", number: 7 });
  });

  test("the parts of an NRPN are not taken for controls", () => {
    expect(learn([30, 31, 32, 33].flatMap((coarse) => nrpn({ channel: 0, parameter: 129, coarse })))).toBeUndefined();
  });

  test("asking for a knob ignores a fader's touch sensor", () => {
    const messages = [decodeMessage([0x90, 104, 127]), decodeMessage([0xe1, 0, 10]), decodeMessage([0xe1, 0, 11])];
    expect(learn(messages, "knob")).toEqual({ ...fader, name: "it" });
  });

  test("asking for a button learns one that sends no release", () => {
    expect(learn(turn([127]), "button")?.kind).toBe("button");
  });
});

describe("a mapping file", () => {
  const text = '{ "version": 1, "name": "Contrôleur", "items": [] }\r\n';

  test.each([
    ["text that kept its byte-order mark", `\ufeff${text}`],
    ["UTF-8", Buffer.from(text)],
    ["UTF-8 with a byte-order mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("is read from %s", (_, contents) => {
    expect(parseMapping(contents)).toEqual({ version: 1, name: "Contrôleur", items: [] });
  });

  test("in a legacy code page is refused, not misread", () => {
    expectError(() => parseMapping(Buffer.from(text, "latin1")), "invalid-argument", "not UTF-8");
  });
});
