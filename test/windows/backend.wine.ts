import { afterEach, describe, expect, test } from "bun:test";
import { loadAddon } from "../../workers/midi/backends/native/addon";
import { openNative } from "../../workers/midi/backends/native/open";
import { RtMidiBackend } from "../../workers/midi/backends/native/rtmidi";
import { WinmmBackend } from "../../workers/midi/backends/native/winmm/winmm";
import { hex, sysexOf, until } from "../engine/support";
import { backendContract, listAll } from "../workers/midi/backend-contract";
import { plug, unplugAll } from "./studio";

afterEach(unplugAll);
const open = async (clock = performance) => (await openNative("native", clock)).backend;

describe("WinMM", () => {
  backendContract(
    () => {
      plug("loopMIDI Port", { loop: true });
      return open();
    },
    { opensOnce: true },
  );

  test("is called directly", async () => {
    expect(await open()).toBeInstanceOf(WinmmBackend);
  });

  test("gives the ports the names that RtMidi gives them", async () => {
    for (const name of ["Flügel €", "Arturia KeyStep 37", "A name of more than thirty-one characters"]) plug(name);
    const rtMidi = new RtMidiBackend(await loadAddon(), performance);
    const names = [await open(), rtMidi].map((backend) => listAll(backend).map(({ name }) => name));
    rtMidi.close();
    expect(names[0].slice(0, 3)).toEqual(["Flügel €", "Arturia KeyStep 37", "A name of more than thirty-one "]);
    expect(names[0]).toEqual(names[1]);
  });

  test("RtMidi, which takes over where a call is missing, reads and writes the same stand-in", async () => {
    plug("loopMIDI Port", { loop: true });
    const backend = new RtMidiBackend(await loadAddon(), performance);
    const [source, destination] = listAll(backend);
    let heard = "";
    const input = backend.openInput(source, (bytes) => {
      heard += hex(bytes);
    });
    const output = backend.openOutput(destination);
    for (const bytes of [Uint8Array.of(0x90, 60, 100), sysexOf(3000)]) output.write(bytes, bytes.length);
    await until(() => heard.endsWith("f7"));
    for (const part of [input, output, backend]) part.close();
    expect(heard).toBe(`903c64${hex(sysexOf(3000))}`);
  });

  test("a driver that never finishes a SysEx is given up after a second, and its port can still be closed", async () => {
    const synth = plug("Synth", { hangs: true, source: false });
    let now = 0;
    const backend = await open({ now: () => now });
    const [port] = listAll(backend);
    const output = backend.openOutput(port);
    output.write(sysexOf(10), 10);
    const states = [1000, 1001].map((time) => {
      now = time;
      return [output.busy(), backend.isConnected(port)];
    });
    expect(states).toEqual([
      [true, true],
      [false, false],
    ]);
    expect(() => output.write(Uint8Array.of(0xf8), 1)).toThrow("its driver has stopped");
    output.close();
    expect(synth.openHandles()).toBe(0);
  });
});
