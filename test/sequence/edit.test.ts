import { describe, expect, test } from "bun:test";
import { type Sequence, SequenceBuilder } from "../../src/sequence";
import { fromHex } from "../support/hex";
import { warningsOf } from "../support/warnings";
import { listed, songOf } from "./files";

const edit = (song: Sequence) => new SequenceBuilder(song);
const mapped = (song: Sequence, change) =>
  listed(
    edit(song)
      .mapNotes((note) => {
        const fields = change(note);
        return fields && { ...note, ...fields };
      })
      .build(),
  );
const added = (song: Sequence, hex: string, placement = {}) =>
  listed(edit(song).addMessage(fromHex(hex), placement).build());
const ZONE = "0 b06500, 0 b06406, 0 b0060f";
const GS_RESET = "f04110421240007f0041f7";

describe("a changed note", () => {
  const chord = songOf("0 903c40, 0 904040, 50 a0405a, 60 a03c10, 200 803c00, 200 904000");

  test("keeps its place on the tick, and the form of its note-off", () => {
    const song = songOf("0 903c40, 0 b00701, 0 913e40, 100 903c00, 100 b00702, 100 813e11");
    expect(mapped(song, () => ({ velocity: 1 }))).toBe(
      "0 903c01, 0 b00701, 0 913e01, 100 903c00, 100 b00702, 100 813e11",
    );
  });

  test("takes its key pressure to its new key, channel and time", () => {
    expect(mapped(chord, ({ note }) => ({ note: note + 4 }))).toBe(
      "0 904040, 0 904440, 50 a0445a, 60 a04010, 200 804000, 200 904400",
    );
    expect(mapped(chord, ({ note }) => (note === 60 ? { channel: 2, beat: 3 } : {}))).toBe(
      "0 904040, 50 a0405a, 200 904000, 300 923c40, 360 a23c10, 500 823c00",
    );
  });

  test("keeps its key pressure within it when it is shortened, and leaves none when it is removed", () => {
    expect(mapped(chord, ({ note }) => (note === 60 ? { durationTicks: 10 } : null))).toBe(
      "0 903c40, 10 a03c10, 10 803c00",
    );
  });

  test("takes the pressure that another track gives it", () => {
    expect(mapped(songOf("0 903c40, 100 803c00", "50 a03c10"), () => ({ note: 61 }))).toBe(
      "0 903d40, 50 a03d10, 100 803d00",
    );
  });

  test("takes its velocity prefix, and a glide follows the note that it names", () => {
    const song = songOf("0 b05805, 0 903c40, 100 803c00, 100 b0543c, 100 904040, 200 804000");
    expect(mapped(song, ({ note }) => (note === 60 ? { note: 62, beat: 0.5, durationBeats: 0.5 } : {}))).toBe(
      "50 b05805, 50 903e40, 100 803e00, 100 b0543e, 100 904040, 200 804000",
    );
  });

  test("takes the expression of its MPE channel, but not the manager's or an ordinary channel's", () => {
    const played = "0 e10041, 0 913c40, 10 b14a10, 20 e00050, 30 d120, 100 813c00";
    expect(mapped(songOf(`${ZONE}, ${played}`), () => ({ beat: 2, channel: 3 }))).toBe(
      `${ZONE}, 20 e00050, 200 e30041, 200 933c40, 210 b34a10, 230 d320, 300 833c00`,
    );
    expect(mapped(songOf(played), () => ({ beat: 2 }))).toBe(
      "0 e10041, 10 b14a10, 20 e00050, 30 d120, 200 913c40, 300 813c00",
    );
  });

  test("is not cut by the note-off of a legato neighbour that now has its key", () => {
    const legato = songOf("0 903c40, 100 903e40, 100 803c00, 200 803e00");
    expect(mapped(legato, () => ({ note: 64 }))).toBe("0 904040, 100 804000, 100 904040, 200 804000");
  });

  test("is not cut by a note-off that ended nothing, and nor is a new note", () => {
    const song = songOf("0 903c40, 50 803e00, 100 803c00, 200 803e00");
    expect(mapped(song, () => ({ note: 62 }))).toBe("0 903e40, 100 803e00, 200 803e00");
    expect(listed(edit(song).addNote({ beat: 1, note: 62, durationBeats: 2 }).build())).toBe(
      "0 903c40, 50 803e00, 100 803c00, 100 903e64, 300 803e40",
    );
  });

  test("gets a note-off of its own if it had none, and leaves the shared one", () => {
    const song = songOf("0 903c40, 50 903c41, 100 803c00, 200 904040, 300 b07b00");
    expect(mapped(song, ({ tick }) => (tick === 50 ? {} : { channel: 1 }))).toBe(
      "0 913c40, 50 903c41, 100 813c00, 100 803c00, 200 914040, 300 814040, 300 b07b00",
    );
  });

  test.each([
    [{ tick: 200 }, "200 903c40, 300 803c00"],
    [{ ms: 1000 }, "200 903c40, 300 803c00"],
    [{ durationTicks: 30 }, "100 903c40, 130 803c00"],
    [{ durationMs: 250 }, "100 903c40, 150 803c00"],
  ])("may be placed in any unit: %j", (fields, expected) => {
    expect(mapped(songOf("100 903c40, 200 803c00"), () => fields)).toBe(expected);
  });

  test("with two places that disagree gets a warning", async () => {
    const warnings = await warningsOf(() => mapped(chord, () => ({ beat: 1, ms: 7000 })));
    expect(warnings).toEqual([expect.stringContaining("ms is ignored")]);
  });
});

describe("an added event takes effect", () => {
  test("behind the file's own setting, and before the notes of its channel", () => {
    expect(added(songOf("0 c000, 0 903040, 0 c120, 0 913040"), "c12a")).toBe(
      "0 c000, 0 903040, 0 c120, 0 c12a, 0 913040",
    );
  });

  test("though a later track, or a later place on the tick, sets the same", () => {
    expect(added(songOf("", "0 b00764, 0 b00a40, 0 903040"), "b00701")).toBe("0 b00701, 0 b00a40, 0 903040");
    expect(added(songOf("0 903040, 0 b00764"), "b00701")).toBe("0 b00701, 0 903040");
  });

  test("but leaves that setting on another port", () => {
    expect(added(songOf("", "0 ff2101, 0 b00764"), "b00701")).toBe("0 b00701, 0 ff2101, 0 b00764");
  });

  test("behind a reset, on whichever track that is", () => {
    expect(added(songOf("", `0 ${GS_RESET}, 0 903040`), "c005")).toBe(`0 ${GS_RESET}, 0 c005, 0 903040`);
  });

  test("a bank goes before the program, and a reset before all that it would wipe", () => {
    expect(added(songOf("0 c005, 0 903040"), "b00008")).toBe("0 b00008, 0 c005, 0 903040");
    expect(added(songOf("0 c005, 0 903040"), GS_RESET)).toBe(`0 ${GS_RESET}, 0 c005, 0 903040`);
  });

  test("a bank and a program that are added together stay together", () => {
    const song = songOf("0 b00000, 0 b02000, 0 c005, 0 903040");
    expect(added(song, "b00008 b02001 c009")).toEndWith("0 b00008, 0 b02001, 0 c005, 0 c009, 0 903040");
  });

  test("a tempo and a name replace those that would win over them", () => {
    const song = edit(songOf("0 ff0341", "0 ff510f4240"))
      .addMeta({ type: "tempo", bpm: 100 })
      .addMeta({ type: "trackName", text: "B" })
      .build();
    expect([song.tempoMap.bpmAtTick(0), song.title]).toEqual([100, "B"]);
  });
});

describe("a SysEx in pieces", () => {
  const split = songOf("0 f04312, 20 f70001f7");

  test("is joined when a new message would cut it off, and else left", () => {
    expect(added(split, "c001", { beat: 0.1 })).toBe("10 c001, 20 f043120001f7");
    expect(added(split, "c001", { beat: 1 })).toBe("0 f04312, 20 0001f7, 100 c001");
  });

  test("goes whole when one piece is removed", () => {
    expect(
      listed(
        edit(split)
          .removeEvents(({ tick }) => tick === 20)
          .build(),
      ),
    ).toBe("");
  });
});

describe("removing", () => {
  test("a note-on takes its pressure along, and no other note's end", () => {
    const song = songOf("0 903c40, 50 903c40, 100 803c00, 200 903c40, 250 a03c01, 300 803c00, 400 903c40, 500 803c00");
    expect(
      listed(
        edit(song)
          .removeEvents(({ tick }) => tick === 0 || tick === 200)
          .build(),
      ),
    ).toBe("50 903c40, 100 803c00, 400 903c40, 500 803c00");
  });

  test("All Notes Off leaves the notes that it ended as long as they were", () => {
    const song = edit(songOf("0 903c40, 100 b07b00, 900 c001"))
      .removeEvents(({ tick }) => tick === 100)
      .build();
    expect(listed(song)).toBe("0 903c40, 100 803c40, 900 c001");
  });
});

test("a set length brings back the expression of a note that overhangs", () => {
  expect(listed(edit(songOf("0 903c40, 150 a03c01, 200 803c00")).setLength(1).build())).toBe(
    "0 903c40, 100 a03c01, 100 803c00",
  );
});
