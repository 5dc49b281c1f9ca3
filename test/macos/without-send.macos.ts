import { expect, test } from "bun:test";
import { openNative } from "../../workers/midi/backends/native/open";
import { listAll } from "../workers/midi/backend-contract";
import { rtMidiLog } from "./as-macos";
import { plug, refuse } from "./stand-in";

test("a refused client is still no abort", async () => {
  refuse("MIDIClientCreate");
  expect((await openNative("auto", performance)).status.available).toBe(false);
  refuse();
});

test("ports work through RtMidi, and our own destination is known under its garbled name", async () => {
  plug("Piano");
  const { backend } = await openNative("native", performance);
  const ports = listAll(backend);
  backend.openOutput(ports[1]).write(Uint8Array.of(0xfa), 1);
  backend.createDestination("Flügel", () => {});
  expect(rtMidiLog).toEqual(["open destination Piano", "send fa"]);
  expect(listAll(backend)).toEqual(ports);
});
