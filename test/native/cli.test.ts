import { expect, test } from "bun:test";
import { readMidiFile } from "../../src";
import { drone, midiloom, scratchFiles, shortSong, start } from "../cli/support";
import { describeWith, need } from "../support/needs";

const THROUGH = "Midi Through";

describeWith([need.sequencer(), need.tool("aseqdump"), need.tool("aplaymidi")], "the command line under ALSA", () => {
  const file = scratchFiles();

  test("aseqdump sees play release its note and pedal on SIGTERM, and send leave its note on", async () => {
    using dump = start(["stdbuf", "-oL", "aseqdump", "-p", THROUGH]);
    await dump.out.until("Waiting for data");
    using play = midiloom(["play", file("drone.mid", drone()), "--to", THROUGH]);
    await dump.out.until("Note on");
    expect((await play.stop("SIGTERM")).status).toBe(143);
    expect((await midiloom(["send", "--to", THROUGH, "F0 7D 01 F7", "note-on 2 D4 90"]).result).status).toBe(0);

    // Whatever send wrote as it closed comes before this song.
    await start(["aplaymidi", "-d", "0", "-p", THROUGH, file("end.mid", shortSong())]).result;
    await dump.out.until("note 64");
    const events = [...dump.out.text.matchAll(/^ *\d+:\d+ +(.*)$/gm)].map((match) => match[1]!.replace(/ +/g, " "));
    expect(events.slice(0, 2)).toEqual([
      "Control change 0, controller 64, value 127",
      "Note on 0, note 60, velocity 100",
    ]);
    expect(events.slice(2, 4).sort()).toEqual([
      "Control change 0, controller 64, value 0",
      "Note off 0, note 60, velocity 0",
    ]);
    expect(events.slice(4, 7)).toEqual([
      "System exclusive F0 7D 01 F7",
      "Note on 1, note 62, velocity 90",
      "Note on 0, note 60, velocity 100",
    ]);
  });

  test("record saves what aplaymidi plays, and latency's probes all come back", async () => {
    using record = midiloom(["record", file("take.mid"), "--from", THROUGH]);
    await record.err.until("Recording");
    await start(["aplaymidi", "-d", "0", "-p", THROUGH, file("song.mid", shortSong())]).result;
    const latency = await midiloom(["latency", "--to", THROUGH, "--count", "20", "--timeout-ms", "60000", "--json"])
      .result;
    expect(JSON.parse(latency.stdout)).toMatchObject({ sent: 20, received: 20, duplicates: 0, reordered: 0 });
    expect((await record.stop()).status).toBe(0);
    expect([...(await readMidiFile(file("take.mid"))).notes()].map(({ note }) => note)).toEqual([60, 64]);
  });
});
