import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { encodeMidiFile, openEngine, readMidiFile, SequenceBuilder } from "../../src";
import { hexWords } from "../../src/message/ump/words";
import { loadAddon } from "../../workers/midi/backends/native/addon";
import { RtMidiBackend } from "../../workers/midi/backends/native/rtmidi";
import { codeOf, collect, hex, sysexOf, until, useEngine } from "../engine/support";
import { corpus, describeWith, need } from "../support/needs";
import { backendContract } from "../workers/midi/backend-contract";
import { addressOf, alsaClients, aseqdump, bareRtMidi, notesByMidicsv } from "./alsa";

const THROUGH = "Midi Through Port-0";
const hashOf = (bytes) => `${bytes.length} ${Bun.hash(Buffer.from(bytes))}`;
const burst = Array.from({ length: 5000 }, (_, index) => hex([0xe0, index & 127, index >> 7]));

/** Two minutes of controller changes, 200 a second. */
function floodFile() {
  const file = join(tmpdir(), "midiloom-flood.mid");
  const events = "01 b0 01 00".repeat(24_000).replaceAll(" ", "");
  writeFileSync(file, Buffer.from(`4d546864000000060000000100644d54726b00017704${events}00ff2f00`, "hex"));
  return file;
}

describeWith([need.sequencer()], "the native backend", () => {
  backendContract(async () => new RtMidiBackend(loadAddon(), performance));
});

describeWith([need.sequencer(), need.path(corpus), need.tool("aseqdump"), need.tool("midicsv")], "on ALSA", () => {
  const context = useEngine({ backend: "native" });
  const find = (name) => context.midi.destinations.find((endpoint) => endpoint.name === name);

  test("a real file played to Midi Through reaches aseqdump with every note, in order", async () => {
    const { midi } = context;
    const file = join(corpus, "music/MainTheme.mid");
    const expected = notesByMidicsv(file);
    await using dump = await aseqdump();
    const sequence = await readMidiFile(file);
    const player = await midi.play(sequence, await midi.openOutput(THROUGH), {
      speed: sequence.durationMs / 6000,
    });
    await player.finished;
    await until(() => dump.notes().length >= expected.length);
    expect(expected.length).toBeGreaterThan(1000);
    expect(dump.notes()).toEqual(expected);
  });

  test("aplaymidi reaches an input, and a recorder gives back the file's notes", async () => {
    const { midi } = context;
    const file = join(corpus, "music/WinBattle.mid");
    const input = await midi.openInput(THROUGH);
    const heard = [];
    input.on("message", ({ message: { type, channel, note, velocity } }) => {
      if (note !== undefined) heard.push(`${type === "noteOn" && velocity > 0 ? "on" : "off"} ${channel} ${note}`);
    });
    const recorder = await midi.record(input);
    expect(await Bun.spawn(["aplaymidi", "-d", "0", "-p", "Midi Through", file]).exited).toBe(0);
    const expected = notesByMidicsv(file);
    await until(() => heard.length >= expected.length);
    expect(heard).toEqual(expected);
    const played = (sequence) => [...sequence.notes()].map(({ channel, note, velocity }) => [channel, note, velocity]);
    expect(played(await recorder.stop())).toEqual(played(await readMidiFile(file)));
  });

  test("200 kB of SysEx with clocks inside, and a burst of 5,000, go to and come from a bare RtMidi program whole", async () => {
    const { midi } = context;
    await using other = await bareRtMidi("Other");
    await midi.restart();
    const { input, output } = await midi.openConnection("Other");
    const dump = sysexOf(200_000);

    const sending = output.sendSysex(dump);
    for (let pulse = 1; pulse <= 20; pulse++) output.send([0xf8], { at: midi.now() + 1000 + pulse * 50 });
    await sending;
    expect(await other.tell("expect", { length: dump.length })).toEqual({ hash: hashOf(dump), clocksInSysex: 20 });
    const bytes = Buffer.from(burst.join(""), "hex");
    output.send(bytes);
    expect((await other.tell("expect", { length: bytes.length })).hash).toBe(hashOf(bytes));

    const heard = collect(input);
    const pieces = hex(dump)
      .match(/.{1,512}/g)
      .flatMap((piece, index) => (index % 100 === 50 ? ["f8", piece] : piece));
    await other.tell("send", { messages: pieces, group: 1 });
    await other.tell("send", { messages: burst, group: 16 });
    await until(() => heard.length >= 5009);
    expect(heard.slice(0, 8)).toEqual(Array(8).fill("f8"));
    expect(hashOf(Buffer.from(heard[8], "hex"))).toBe(hashOf(dump));
    expect(heard.slice(9)).toEqual(burst);
  });

  test("other programs see virtual endpoints, until they are private or closed, and we list each once", async () => {
    const { midi } = context;
    const listed = () => readFileSync("/proc/asound/seq/clients", "utf8").match(/"Ours \w+"/g) ?? [];
    const [source, destination] = [await midi.createSource("Ours Out"), await midi.createDestination("Ours In")];
    await midi.restart();
    expect([...midi.sources, ...midi.destinations].filter(({ name }) => name.startsWith("Ours"))).toEqual([
      source.endpoint,
      destination.endpoint,
    ]);
    expect([source.published, listed().sort()]).toEqual([true, ['"Ours In"', '"Ours Out"']]);

    await using dump = await aseqdump(addressOf("Ours Out"));
    await midi.createThru({ from: destination, to: source, types: ["noteOn"], transpose: 1 });
    const file = join(corpus, "edge-cases/test-control-54-portamento-control.mid");
    await Bun.spawn(["aplaymidi", "-d", "0", "-p", addressOf("Ours In"), file]).exited;
    await until(() => dump.notes().length === 2);
    source.send([0x90, 1, 1]);
    await source.close();
    await until(() => dump.notes().length === 4);
    expect(dump.notes()).toEqual(["on 0 61", "off 0 61", "on 0 1", "off 0 1"]);
    destination.endpoint.setProperty("private", true);
    await until(() => listed().length === 0);
    expect(destination.published).toBe(false);
  });

  test("a hundred replugs heal the open ports each time, and leave the count of ALSA clients flat", async () => {
    const { midi, errors } = context;
    await using other = await bareRtMidi("Cable");
    await until(() => find("Cable"));
    const endpoint = find("Cable");
    const { input, output } = await midi.openConnection("Cable");
    const heard = collect(input);
    const seen = [];
    for (const name of ["added", "removed"]) midi.on(name, (object) => object === endpoint && seen.push(name));
    const clients = alsaClients();

    await other.tell("unplug");
    await until(() => endpoint.offline);
    output.send([0xc0, 1]);
    expect(await codeOf(() => output.drain())).toBe("offline");
    await until(() => errors.length > 0);
    expect(errors.splice(0).map(({ code }) => code)).toEqual(["offline"]);
    for (let replug = 0; replug < 100; replug++) {
      await other.tell("plug");
      await midi.restart();
      output.send([0xc0, replug]);
      await other.tell("send", { messages: [hex([0xc1, replug])], group: 2 });
      await Promise.all([output.drain(), until(() => heard.length > replug)]);
      expect((await other.tell("expect", { length: 2 })).hash).toBe(hashOf([0xc0, replug]));
      expect(alsaClients()).toBe(clients);
      await other.tell("unplug");
      await midi.restart();
    }
    expect(seen).toEqual(["removed", ...Array(100).fill(["added", "removed"]).flat()]);
  });

  describe("a worker's exception while native input pours in releases the notes and spares the process", () => {
    test.each([
      ["midi", "callback"],
      ["midi", "uncaught"],
      ["scheduler", "uncaught"],
    ])("%s, %s", async (worker, fault) => {
      await using dump = await aseqdump();
      const fixture = join(import.meta.dir, "../faults/fixtures/worker-fails.ts");
      const child = Bun.spawn([process.execPath, fixture, worker, fault, THROUGH, THROUGH]);
      await until(() => dump.notes().length >= 2, "the notes to begin", 100_000);
      await using _flood = Bun.spawn(["aplaymidi", "-p", "Midi Through", floodFile()]);
      expect(await child.exited).toBe(0);
      const outcome = JSON.parse((await child.stdout.text()).trim().split("\n").at(-1));
      expect(outcome.codes).toEqual(Array(5).fill("worker-failed"));
      await until(() => dump.notes().length >= 4);
      expect(dump.notes().slice(2)).toEqual(["off 0 60", "off 1 61"]);
    });
  });

  test("RtMidi's reading thread gets the workers' priority", async () => {
    const { midi } = context;
    const realtimeThreads = () =>
      readdirSync("/proc/self/task").filter(
        (task) => readFileSync(`/proc/self/task/${task}/stat`, "utf8").split(") ")[1].split(" ")[38] === "1",
      ).length;
    // Several, since one is left alone if the runtime starts a thread at the same moment.
    for (const name of ["A", "B", "C"]) await midi.createDestination(name);
    expect(realtimeThreads() > 2).toBe(midi.stats().priority.midi === "realtime");
  });

  test("other programs reach MIDI 2.0 virtual endpoints through translation", async () => {
    const { midi } = context;
    const source = await midi.createSource("Wide Out", { protocol: "midi2" });
    const destination = await midi.createDestination("Wide In", { protocol: "midi2" });
    const heard = [];
    destination.on("ump", ({ words }) => heard.push(hexWords(words)));
    await using dump = await aseqdump(addressOf("Wide Out"));
    source.sendUmp([0x43913c00, 0xc0000000, 0x32160102, 0x03040506, 0x32310700, 0]);
    await source.close();
    await until(() => dump.notes().length === 2);
    expect([dump.notes(), dump.text()]).toEqual([
      ["on 1 60", "off 1 60"],
      expect.stringContaining("F0 01 02 03 04 05 06 07 F7"),
    ]);

    const file = join(tmpdir(), "midiloom-wide.mid");
    const song = new SequenceBuilder().addMessage([
      0x90, 60, 127, 0xf0, 1, 0xf7, 0xb0, 101, 0, 0xb0, 100, 0, 0xb0, 6, 12,
    ]);
    writeFileSync(file, encodeMidiFile(song.build()));
    await Bun.spawn(["aplaymidi", "-d", "0", "-p", addressOf("Wide In"), file]).exited;
    await until(() => heard.length === 3);
    expect(heard.sort()).toEqual(["30010100 00000000", "40200000 18000000", "40903C00 FFFF0000"]);
  });

  test("closing gives back every ALSA client", async () => {
    const clients = alsaClients();
    const second = await openEngine({ backend: "native" });
    await second.openConnection(THROUGH);
    await second.openConnection(THROUGH);
    expect(alsaClients()).toBe(clients + 5);
    await second.close();
    await until(() => alsaClients() === clients);
  });
});

const vm = { what: "the sound card of test/native/alsa-vm", present: Boolean(process.env.ALSA_VM) };

describeWith([need.sequencer(), vm], "a sound card", () => {
  const context = useEngine({ backend: "native" });
  const rawSide = (...args) => Bun.spawn(["amidi", "-p", "hw:0,0", ...args]);

  test("is a device with entities, takes SysEx at cable speed, and heals after a replug too quick to see", async () => {
    const { midi } = context;
    const { input, output } = await midi.openConnection("VirMIDI 0-0");
    const [destination] = output.destinations;
    expect(destination.entity.sources).toEqual(input.sources);
    expect([destination.device.name, destination.getProperty("maxSysexBytesPerSecond")]).toEqual([
      "Virtual Raw MIDI 0-0",
      3125,
    ]);

    for (const action of ["unbind", "bind"])
      writeFileSync(`/sys/bus/platform/drivers/snd_virmidi/${action}`, "snd_virmidi.0");
    await midi.restart();
    const heard = collect(input);
    await rawSide("-S", "903c64 3d64 f07d01f7").exited;
    await until(() => heard.length === 3);
    expect(heard).toEqual(["903c64", "903d64", "f07d01f7"]);

    const raw = Bun.spawn(["head", "-c", "1000", "/dev/snd/midiC0D0"]);
    // The card passes nothing on until its raw side is being read.
    await until(() => readFileSync(`/proc/${raw.pid}/wchan`, "utf8").includes("rawmidi_read"));
    await output.sendSysex(sysexOf(1000));
    expect(hex(await raw.stdout.bytes())).toBe(hex(sysexOf(1000)));
  });
});
