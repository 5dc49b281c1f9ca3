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
import { MappedControls } from "../../src/message/controls/mapped-controls";
import { warningsOf } from "../support/warnings";
import { cc, expectError } from "./support";

const pad = { name: "pad", kind: "button", message: "note", channel: 9, number: 36 } as const;
const cutoff = { name: "cutoff", kind: "knob", message: "controlChange", channel: 0, number: 74 } as const;
const fader = { name: "fader", kind: "knob", message: "pitchBend", channel: 1 } as const;
const jog = { ...cutoff, name: "jog", kind: "encoder", number: 16, encoding: "twosComplement" } as const;
const mapping: Mapping = { version: 1, name: "Desk", items: [pad, cutoff, fader, jog] };
const fine = { ...cutoff, name: "fine", number: 7, bits: 14 } as const;
const decay = { ...cutoff, name: "decay", number: 6, nrpn: 129 } as const;

const DESK = {};
const wide = (...values: number[]) => values.flatMap((value) => controlChange14({ channel: 0, controller: 7, value }));
const changes = (key: "value" | "coarse" | "steps", values: number[], parameter = 129) =>
  values.flatMap((value) => nrpn({ channel: 0, parameter, [key]: value } as never));
const swapped = (messages: MidiMessage[]) => messages.map((_, at) => messages[at ^ 1]);
const SELECT = [cc(99, 1), cc(98, 1)];

function controlsWith(...items: object[]) {
  const controls = new MappedControls();
  controls.mapping = parseMapping({ version: 1, items });
  return controls;
}

function matches(items: object[], messages: MidiMessage[]) {
  const controls = controlsWith(...items);
  return messages.flatMap((message) => controls.feed(DESK, message) ?? []);
}

const positions = (item: object, messages: MidiMessage[], scale = 16383) =>
  matches([item], messages).map(({ value }) => Math.round(value * scale));

describe("matching", () => {
  const match = (...bytes: number[]) => matches([...mapping.items], [decodeMessage(bytes)])[0];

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
    const turns = matches([{ ...jog, encoding, reversed }], [cc(16, up), cc(16, down)]);
    expect(turns).toMatchObject([{ delta: 2 }, { delta: -3 }]);
  });

  test("another channel, number or message does not match", () => {
    expect([match(0xb1, 74, 1), match(0xb0, 75, 1), match(0x90, 74, 1), match(0xf8)].filter(Boolean)).toEqual([]);
  });
});

describe("a control with an MSB and an LSB", () => {
  test("has all 14 bits, and never turns back between the halves of a value", () => {
    const values = [0, 100, 127, 130, 9000, 16383, 16300, 130, 126, 0];
    expect(positions(fine, wide(...values))).toEqual([
      0, 0, 0, 100, 100, 127, 128, 130, 8960, 9000, 16256, 16383, 16383, 16300, 255, 130, 127, 126, 126, 0,
    ]);
    expect(positions(decay, changes("value", values))).toEqual(positions(fine, wide(...values)));
  });

  test("may send its LSB alone for a small move, or first, or never", () => {
    expect(positions(fine, [cc(39, 9), ...wide(128), cc(39, 5), cc(39, 6)]).slice(-3)).toEqual([128, 133, 134]);
    expect(positions({ ...fine, lsbFirst: true }, swapped(wide(129, 127, 0)))).toEqual([129, 127, 0]);
    expect(positions(decay, changes("coarse", [0, 64, 127, 0]), 127)).toEqual([0, 64, 127, 0]);
  });

  test("may have a shorter scale", () => {
    expect(positions({ ...decay, fullScale: 164 }, changes("value", [100, 164, 200]), 164)).toEqual([
      100, 128, 164, 164, 164,
    ]);
  });

  test("an NRPN gets only the data entry that is for it", () => {
    const others = [...changes("value", [5], 130), cc(6, 1), ...SELECT, cc(101, 1), cc(100, 1), cc(6, 2)];
    expect(matches([decay], [...others, ...SELECT, cc(121, 0), cc(6, 3)])).toEqual([]);
  });

  test("two NRPNs that move together keep their own halves", () => {
    const both = [...changes("value", [300]), ...changes("value", [9000], 130), ...SELECT, cc(38, 45)];
    expect(positions(decay, both).at(-1)).toBe(301);
  });

  test("each source has its own selection", () => {
    const controls = controlsWith(decay);
    for (const message of SELECT) controls.feed(DESK, message);
    expect([controls.feed({}, cc(6, 127)), controls.feed(DESK, cc(6, 127))]).toMatchObject([undefined, { value: 1 }]);
  });

  test("an NRPN button is pressed once for each press, and an encoder steps once for each step", () => {
    const presses = (values: number[]) =>
      matches([{ ...decay, kind: "button" }], changes("value", values)).map(({ pressed }) => pressed);
    expect([presses([16383, 0]), presses([1, 0])]).toEqual([
      [true, false],
      [false, true, false],
    ]);
    const encoder = { ...decay, kind: "encoder", encoding: "binaryOffset" };
    const turns = matches([encoder], [...changes("steps", [2, -1]), ...changes("value", [61 << 7])]);
    expect(turns.map(({ delta }) => delta)).toEqual([1, 1, -1, -3]);
  });

  test("a mapping that takes the halves, or data entry, as plain controllers still does", () => {
    const plain = [7, 39, 6].map((number) => ({ ...cutoff, number }));
    const seen = matches(plain, [...wide(127), ...changes("coarse", [127])]);
    expect(seen.map(({ item, value }) => [item.number, value])).toEqual([
      [7, 0],
      [39, 1],
      [6, 1],
    ]);
  });
});

describe("parsing", () => {
  test("a mapping survives JSON, as text or as a value", () => {
    expect(parseMapping(JSON.stringify(mapping))).toStrictEqual(mapping);
    expect(parseMapping(structuredClone(mapping))).toStrictEqual(mapping);
  });

  test("a parameter may leave out its controller, which is always Data Entry", () => {
    expect(parseMapping({ version: 1, items: [{ ...decay, number: undefined }] }).items).toEqual([decay]);
  });

  const of = (...items: unknown[]) => ({ version: 1, items });
  test.each<[string, unknown]>([
    ["line 1: the JSON ends too soon", "{"],
    ["it is empty", " // nothing yet"],
    ["mapping must be an object, not null", null],
    ["mapping.version must be 1, not 2", { version: 2, items: [] }],
    ["mapping.items[1].channel must be an integer from 0 to 15", of(pad, { ...cutoff, channel: 16 })],
    ['mapping.items[0].kind must be one of "button", not "knob"', of({ ...pad, kind: "knob" })],
    ["mapping.items[0].encoding must be one of", of({ ...cutoff, kind: "encoder" })],
    ['mapping.items[0] cannot have a field "reversed"', of({ ...cutoff, reversed: true })],
    ["mapping.items[0].number must be an integer from 0 to 31", of({ ...fine, number: 39 })],
    ["mapping.items[0].number must be one of 6, not 74", of({ ...cutoff, nrpn: 129 })],
    ['mapping.items[0] cannot have a field "rpn"', of({ ...decay, rpn: 0 })],
    ['mapping.items[0] cannot have a field "bits"', of({ ...pad, bits: 14 })],
    ['mapping.items[0].kind must be one of "knob", not "button"', of({ ...fine, kind: "button" })],
    ['"fine" and "cutoff" map the same control', of(fine, { ...cutoff, number: 39 })],
    ['"pad" and "kick" map the same control', of(pad, { ...pad, name: "kick" })],
  ])("%s", (reason, json) => {
    expectError(() => parseMapping(json), "invalid-argument", reason);
  });
});

describe("learning", () => {
  function learn(messages: MidiMessage[], kind?: ControlKind, controls = new MappedControls()) {
    const lesson = controls.learn("it", kind);
    for (const message of messages) controls.feed(DESK, message);
    return lesson.item;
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

  test.each<[string, MidiMessage[], object]>([
    ["a 14-bit knob", wide(3967, 3968, 4000), fine],
    ["one turned slowly where its MSB looks like an encoder's", wide(8200, 8201, 8202), fine],
    ["one turned up from 0", wide(0, 100, 200), fine],
    ["one that leaves out an unchanged MSB", [cc(39, 120), ...wide(3968), cc(39, 8), cc(39, 16)], fine],
    ["one that sends its LSB first", swapped(wide(3967, 3968, 4000, 4050)), { ...fine, lsbFirst: true }],
    ["an NRPN knob", changes("value", [100, 101, 102]), decay],
    ["one with no LSB", changes("coarse", [30, 31, 32]), decay],
    ["one that is selected once", [...SELECT, cc(6, 30), cc(6, 31), cc(6, 32)], decay],
    ["an RPN knob", [cc(101, 1), cc(100, 1), cc(6, 30), cc(6, 31), cc(6, 32)], { ...cutoff, number: 6, rpn: 129 }],
    ["an NRPN button", changes("value", [16383, 0]), { ...decay, kind: "button" }],
    ["an NRPN switch", changes("value", [1, 0, 1, 0]), { ...decay, kind: "button" }],
    ["an NRPN encoder", changes("steps", [1]), { ...jog, number: 6, nrpn: 129 }],
    ["a button that sends both halves", wide(16383, 0), { ...cutoff, kind: "button", number: 7 }],
    ["a plain knob with the number of an LSB", [30, 31, 32].map((value) => cc(39, value)), { ...cutoff, number: 39 }],
    ["one with that of a selector", [30, 31, 32].map((value) => cc(98, value)), { ...cutoff, number: 98 }],
    ["one with that of data entry", [cc(98, 5), cc(6, 30), cc(6, 31), cc(6, 32)], { ...cutoff, number: 6 }],
  ])("%s is learnt, whether or not its kind is given", (_, messages, item) => {
    const expected = { ...item, name: "it" };
    expect([learn(messages), learn(messages, item.kind)]).toEqual([expected, expected]);
    expect(parseMapping({ version: 1, items: [expected] }).items).toEqual([expected]);
  });

  test("an NRPN that was selected before the learning is learnt, and then matches", () => {
    const controls = new MappedControls();
    for (const message of SELECT) controls.feed(DESK, message);
    expect(learn([cc(6, 30), cc(6, 31), cc(6, 32)], undefined, controls)).toEqual({ ...decay, name: "it" });
    expect(controls.feed(DESK, cc(6, 127))).toMatchObject({ value: 1 });
  });

  test("the item replaces those of its name and of its halves, and keeps the user's fields", () => {
    const controls = controlsWith({ ...jog, name: "it", colour: "red" }, pad, { ...cutoff, number: 7 });
    learn(wide(1, 2, 3), undefined, controls);
    expect(controls.mapping.items).toEqual([pad, { ...fine, name: "it", colour: "red" }] as never);
  });

  test("a lesson that was given up learns nothing", () => {
    const controls = new MappedControls();
    controls.learn("it")[Symbol.dispose]();
    controls.feed(DESK, decodeMessage([0x99, 36, 90]));
    expect(controls.mapping).toBeUndefined();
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
    expectError(() => parseMapping(Buffer.from(text, "latin1")), "invalid-argument", "save it as UTF-8");
  });

  const EDITED = `// The desk in the studio
{
  "$schema": "./desk.schema.json",
  "version": 1,
  "items": [
    /* top row */
    { "name": "pad", "kind": "button", "message": "note", "channel": 9, "number": 36, "colour": [255, 0, 0], },
    { "name": "jog", "kind": "encoder", "message": "controlChange", "channel": 0, "number": 16,
      "encoding": "twosComplement", "note": "sticks // a bit", "min": 0, "max": 10 },
  ],
}`;

  test("may have comments, trailing commas and fields of its own, which are kept", async () => {
    const items = [
      { ...pad, colour: [255, 0, 0] },
      { ...jog, note: "sticks // a bit", min: 0, max: 10 },
    ];
    const check = () =>
      expect<object>(parseMapping(EDITED)).toEqual({ $schema: "./desk.schema.json", version: 1, items });
    expect(await warningsOf(check)).toEqual([]);
  });

  test.each([
    ['"version": 1,', '"version": 1', "line 5: a comma is missing"],
    ['"channel": 9', '"channel": 16', "line 7: mapping.items[0].channel must be"],
    ['"encoding"', '"coding"', "line 8: mapping.items[1].encoding must be"],
    ['"min"', '"fullScale"', 'line 9: mapping.items[1] cannot have a field "fullScale"'],
    ["  ],", `${JSON.stringify({ ...pad, name: "kick" })}],`, 'line 10: "pad" and "kick" map the same control'],
  ])("with %s changed to %s is refused with the line", (from, to, reason) => {
    expectError(() => parseMapping(EDITED.replace(from, to).replaceAll("\n", "\r\n")), "invalid-argument", reason);
  });

  test("with a misspelt field gets one warning, though the mapping is checked again", async () => {
    expect(await warningsOf(() => parseMapping(parseMapping(EDITED.replace('"min"', '"reverse"'))))).toEqual([
      expect.stringContaining('"reverse" on line 9, which is ignored. Did you mean "reversed"?'),
    ]);
    expect(await warningsOf(() => parseMapping({ version: 1, items: [{ ...jog, reverse: true }] }))).toHaveLength(1);
  });
});
