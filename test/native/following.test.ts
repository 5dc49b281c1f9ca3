import { expect, test } from "bun:test";
import { encodeMidiFile, SequenceBuilder } from "../../src";
import { midiloom, scratchFiles, start } from "../cli/support";
import { until } from "../engine/support";
import { describeWith, need } from "../support/needs";
import { aseqdump } from "./alsa";

const THROUGH = "Midi Through";

describeWith([need.sequencer(), need.tool("aseqdump"), need.tool("midish")], "following the midish sequencer", () => {
  const file = scratchFiles();

  test("play --follow begins at its Start, keeps its tempo, and lets go at its Stop", async () => {
    // At its own tempo it would not reach a second note within the test. Its last note outlasts the leader's song.
    const follower = new SequenceBuilder().addMeta({ type: "tempo", bpm: 4 });
    for (let beat = 0; beat < 4; beat++)
      follower.addNote({ beat, note: 60 + beat, durationBeats: beat < 3 ? 0.5 : 99 });
    // The leader marks the gaps between those notes, on another channel. It sends a pulse for each tick of its file.
    const leader = new SequenceBuilder({ ticksPerBeat: 24 }).addMeta({ type: "tempo", bpm: 40 });
    for (let beat = 0; beat < 4; beat++)
      leader.addNote({ channel: 1, beat: beat + 0.6, note: beat, durationBeats: 0.1 });
    const write = (name, builder) => file(name, encodeMidiFile(builder.build()));

    await using dump = await aseqdump(THROUGH);
    using play = midiloom(["play", write("follower.mid", follower), "--to", THROUGH, "--follow", THROUGH]);
    await play.err.until("Waiting for");
    const script = `import "${write("leader.mid", leader)}"\ndnew 0 "14:0" wo\ndclktx {0}\np\n`;
    expect((await start(["midish", "-b"], { input: script }).result).status).toBe(0);
    await until(() => dump.notes().includes("off 0 63"));

    const struck = dump.notes().filter((note) => note.startsWith("on"));
    expect(struck).toEqual([0, 1, 2, 3].flatMap((beat) => [`on 0 ${60 + beat}`, `on 1 ${beat}`]));
    expect((await play.stop()).status).toBe(130);
  });
});
