import { describe, expect, test } from "bun:test";
import JZZ from "jzz";
import {
  ControllerAssembler,
  controlChange14,
  decodeMessage,
  type MidiMessage,
  nrpn,
  rpn,
  systemReset,
} from "../../src/message";
import { cc, expectError } from "./support";

describe("building", () => {
  test("a 14-bit controller sends its MSB first", () => {
    expect(controlChange14({ channel: 2, controller: 7, value: 8193 })).toEqual([cc(7, 64, 2), cc(39, 1, 2)]);
    expectError(() => controlChange14({ channel: 0, controller: 32, value: 0 }), "invalid-argument", "0 to 31");
  });

  test("an NRPN selects, sets and deselects", () => {
    const expected = [cc(99, 1), cc(98, 8), cc(6, 2), cc(38, 3), cc(101, 127), cc(100, 127)];
    expect(nrpn({ channel: 0, parameter: 136, value: 259 })).toEqual(expected);
  });

  test("a coarse value has no LSB", () => {
    expect(rpn({ channel: 0, parameter: 2, coarse: 12, deselect: false })).toEqual([cc(101, 0), cc(100, 2), cc(6, 12)]);
  });

  test("each step is one increment or decrement", () => {
    expect(rpn({ channel: 0, parameter: 0, steps: -2 }).slice(2, -2)).toEqual([cc(97, 1), cc(97, 1)]);
    expect(rpn({ channel: 0, parameter: 0, steps: 1 }).slice(2, -2)).toEqual([cc(96, 1)]);
  });

  test("a change is of exactly one sort", () => {
    expectError(() => rpn({ channel: 0, parameter: 0, value: 1, steps: 1 }), "invalid-argument", "exactly one");
  });
});

describe("assembling", () => {
  function assemble(...messages: MidiMessage[]) {
    const assembler = new ControllerAssembler();
    return messages.flatMap((message) => assembler.feed(message) ?? []);
  }

  test("an MSB is reported at once, each LSB refines it, and the next MSB clears the LSB", () => {
    expect(assemble(cc(1, 64), cc(33, 1), cc(33, 2), cc(1, 65))).toMatchObject([
      { type: "controlChange14", channel: 0, controller: 1, value: 8192, fine: false },
      { controller: 1, value: 8193, fine: true },
      { controller: 1, value: 8194, fine: true },
      { controller: 1, value: 8320, fine: false },
    ]);
  });

  test("an LSB with no MSB, and a switch, are not 14-bit changes", () => {
    expect(assemble(cc(33, 1), cc(64, 127))).toEqual([]);
  });

  test("JZZ's pitch bend range reads as RPN 0", () => {
    const sent = (JZZ.MIDI as never as { rpnPitchBendRange(...args: number[]): number[][] }).rpnPitchBendRange(
      3,
      12,
      50,
    );
    expect(assemble(...sent.map((bytes) => decodeMessage(bytes))).at(-1)).toEqual({
      type: "rpn",
      channel: 3,
      parameter: 0,
      value: 12 * 128 + 50,
      fine: true,
    });
  });

  test("increments and decrements are steps", () => {
    expect(assemble(cc(99, 0), cc(98, 5), cc(96, 0), cc(97, 127))).toEqual([
      { type: "nrpnStep", channel: 0, parameter: 5, steps: 1 },
      { type: "nrpnStep", channel: 0, parameter: 5, steps: -1 },
    ]);
  });

  test("channels are apart", () => {
    expect(assemble(cc(101, 0), cc(100, 0), cc(99, 0, 1), cc(98, 9, 1), cc(6, 1), cc(6, 1, 1))).toMatchObject([
      { type: "rpn", channel: 0, parameter: 0 },
      { type: "nrpn", channel: 1, parameter: 9 },
    ]);
  });

  test("an LSB never joins the MSB of another parameter", () => {
    expect(assemble(cc(101, 0), cc(100, 0), cc(6, 2), cc(100, 1), cc(38, 9))).toHaveLength(1);
  });

  test("the null parameter and both resets end a selection", () => {
    for (const ending of [[cc(101, 127), cc(100, 127)], [cc(121, 0)], [systemReset()]]) {
      expect(assemble(cc(99, 0), cc(98, 5), ...ending, cc(6, 1), cc(96, 0))).toEqual([]);
    }
  });
});
