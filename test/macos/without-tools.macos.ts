import { expect, test } from "bun:test";
import { openNative } from "../../workers/midi/backends/native/open";
import { listAll } from "../workers/midi/backend-contract";
import { rtMidiLog } from "./as-macos";
import { listed, plug } from "./stand-in";

test("input goes through RtMidi and output does not, and a destination of RtMidi's gets its true name", async () => {
  const piano = plug("Piano");
  const { backend } = await openNative("native", performance);
  const [source, destination] = listAll(backend);
  backend.openInput(source, () => {});
  backend.openOutput(destination).write(Uint8Array.of(0xfa), 1);
  backend.createDestination("Flügel", () => {});
  expect([rtMidiLog, piano.wire(), backend.openInputs]).toEqual([["open source Piano"], "fa", 2]);
  expect(listed("destination")).toEqual(["Piano", "Flügel"]);
  expect(listAll(backend)).toEqual([source, destination]);
});
