import { describe, expect, test } from "bun:test";
import JZZ from "jzz";
import { decodeMessage, quarterFrame } from "../../src/message";
import { messageFromWord } from "../../src/message/codec";
import { wordToBytes } from "../../src/message/word";
import { type FrameRate, formatTimecode, msToTimecode, TimecodeReader, timecodeToMs } from "../../src/time";
import { FRAME_RATES, frameDurationMs, fullFrameBytes, quarterFrameWord } from "../../src/time/timecode";
import { expectError } from "../message/support";

const label = (frame: number, frameRate: FrameRate) =>
  formatTimecode(msToTimecode(frame * frameDurationMs(frameRate), frameRate));
const range = (from: number, to: number) =>
  Array.from({ length: Math.abs(to - from) + 1 }, (_, i) => from + i * Math.sign(to - from));

describe("labels", () => {
  test("a time has the label of the frame that is showing", () => {
    expect(msToTimecode(3_723_199, 25)).toEqual({ hours: 1, minutes: 2, seconds: 3, frames: 4, frameRate: 25 });
    expect(timecodeToMs({ hours: 1, minutes: 2, seconds: 3, frames: 4, frameRate: 25 })).toBe(3_723_160);
  });

  test("drop-frame skips two labels each minute but the tenth", () => {
    const labels = [1799, 1800, 17_981, 17_982, 107_892].map((frame) => label(frame, 29.97));
    expect(labels).toEqual(["00:00:59;29", "00:01:00;02", "00:09:59;29", "00:10:00;00", "01:00:00;00"]);
  });

  test("labels wrap after a day", () => {
    expect([label(2_589_407, 29.97), label(2_589_408, 29.97)]).toEqual(["23:59:59;29", "00:00:00;00"]);
  });

  test("a label that no frame has is refused", () => {
    const minute = { hours: 0, minutes: 1, seconds: 0 };
    expectError(() => timecodeToMs({ ...minute, frames: 1, frameRate: 29.97 }), "invalid-argument", "at least 2");
    expectError(() => timecodeToMs({ ...minute, frames: 25, frameRate: 25 }), "invalid-argument", "0 to 24");
    expectError(() => msToTimecode(0, 60 as never), "invalid-argument", "frameRate must be one of");
  });

  test.each([...FRAME_RATES])(
    "at %p fps, 20,000 frames are labelled as JZZ labels them, and convert back",
    (frameRate) => {
      const theirs = JZZ.SMPTE(frameRate);
      const differing = range(0, 19_999).filter((frame) => {
        const ms = frame * frameDurationMs(frameRate);
        const same = label(frame, frameRate).replace(";", ":") === theirs.toString();
        theirs.incrFrame();
        return !same || timecodeToMs(msToTimecode(ms, frameRate)) !== ms;
      });
      expect(differing).toEqual([]);
    },
  );
});

describe("sending", () => {
  const frame = ((17 * 60 + 37) * 60 + 52) * 30 + 16;

  test("eight quarter frames spell the frame on which they began", () => {
    const bytes = range(0, 7).map((piece) => wordToBytes(quarterFrameWord(frame * 4 + piece, 30))[1]);
    expect(bytes).toEqual([0x00, 0x11, 0x24, 0x33, 0x45, 0x52, 0x61, 0x77]);
  });

  test("a full frame carries the rate above the hours", () => {
    expect([...fullFrameBytes(frame, 30)]).toEqual([0xf0, 0x7f, 0x7f, 1, 1, 0x71, 37, 52, 16, 0xf7]);
  });

  test.each([...FRAME_RATES])("at %p fps, JZZ reads our quarter frames", (frameRate) => {
    const theirs = JZZ.SMPTE();
    for (const index of range(7160, 7240)) theirs.read([...wordToBytes(quarterFrameWord(index, frameRate))]);
    expect([theirs.toString(), theirs.getType()]).toEqual([label(1810, frameRate).replace(";", ":"), frameRate]);
  });
});

describe("reading", () => {
  function read(indexes: number[], frameRate: FrameRate = 25, reader = new TimecodeReader()) {
    return indexes.map((index, i) => reader.feed(messageFromWord(quarterFrameWord(index, frameRate)), i * 10));
  }
  const positions = (indexes: number[]) => read(indexes).map((reading) => reading?.positionMs);

  test("the first reading needs a whole run from piece 0, and then each quarter frame gives one", () => {
    expect(positions(range(805, 817))).toEqual([...Array(10).fill(undefined), 8150, 8160, 8170]);
  });

  test("a reading has the label of the present frame", () => {
    expect(read(range(7184, 7200), 29.97).at(-1)).toMatchObject({
      timecode: { hours: 0, minutes: 1, seconds: 0, frames: 2, frameRate: 29.97 },
      direction: "forward",
      time: 160,
    });
  });

  test("time code may run in reverse", () => {
    expect(read(range(807, 799)).slice(-2)).toMatchObject([
      { positionMs: 8000, direction: "reverse" },
      { positionMs: 7990, direction: "reverse" },
    ]);
  });

  test("the position is kept through changes of direction", () => {
    const indexes = [...range(800, 818), ...range(817, 790), ...range(791, 812)];
    expect(positions(indexes).slice(7)).toEqual(indexes.slice(7).map((index) => index * 10));
  });

  test("a lost quarter frame gives no readings until the next whole run", () => {
    const after = positions([...range(800, 809), ...range(811, 823)]).slice(10);
    expect(after).toEqual([...Array(12).fill(undefined), 8230]);
  });

  test.each([
    ["another minute", 4, 9],
    ["no frame at all", 1, 1],
    ["another rate", 7, 6],
  ])("one run that spells %s moves no reading", (_, piece, value) => {
    const reader = new TimecodeReader();
    const seen = range(5224, 5263).map((index) => {
      const good = messageFromWord(quarterFrameWord(index, 25));
      return reader.feed(index === 5240 + piece ? quarterFrame({ piece, value }) : good, index * 10)?.positionMs;
    });
    expect(seen.slice(7)).toEqual(range(5231, 5263).map((index) => index * 10));
  });

  test("a jump without a full frame is believed when its second run agrees", () => {
    const after = positions([...range(800, 815), ...range(4000, 4016)]).slice(-3);
    expect(after).toEqual([8300, 40_150, 40_160]);
  });

  test.each([0, 2, 4])("a sender that spells from its running count is read right, from %d frames before", (before) => {
    const reader = new TimecodeReader();
    const errors = range(0, 47).flatMap((quarter) => {
      const exact = 4 * (1799 - before) + quarter;
      const { frames, seconds, minutes } = msToTimecode((exact * 1000) / 120, 30);
      const value = [frames & 15, frames >> 4, seconds & 15, seconds >> 4, minutes, 0, 0, 6][quarter & 7];
      const reading = reader.feed(quarterFrame({ piece: quarter & 7, value }), quarter * 8);
      return reading ? [Math.abs(reading.positionMs - (exact * 1000) / 120)] : [];
    });
    expect(errors.length).toBeGreaterThan(30);
    expect(Math.max(...errors)).toBeLessThan(1e-6);
  });

  test("after a silence the position is not assumed", () => {
    const reader = new TimecodeReader();
    read(range(800, 807), 25, reader);
    expect(reader.feed(quarterFrame({ piece: 0, value: 0 }), 5000)).toBeUndefined();
  });

  test("a full frame cues a position", () => {
    expect(new TimecodeReader().feed(decodeMessage([0xf0, 0x7f, 0x10, 1, 1, 0x21, 2, 3, 4, 0xf7]), 7)).toEqual({
      timecode: { hours: 1, minutes: 2, seconds: 3, frames: 4, frameRate: 25 },
      positionMs: 3_723_160,
      direction: "still",
      time: 7,
    });
  });

  test("an impossible time is counted, not reported", () => {
    const reader = new TimecodeReader();
    expect(reader.feed(decodeMessage([0xf0, 0x7f, 0x7f, 1, 1, 0, 61, 0, 0, 0xf7]), 0)).toBeUndefined();
    expect(reader.invalidTimecodes).toBe(1);
  });
});
