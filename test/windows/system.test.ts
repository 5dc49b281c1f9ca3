// These need no device and no stand-in, so they also run on Windows itself.
import { describe, expect, test } from "bun:test";
import { openEngine } from "../../src";
import { openNative } from "../../workers/midi/backends/native/open";
import { WinmmBackend } from "../../workers/midi/backends/native/winmm/winmm";

describe.if(process.platform === "win32")("on Windows", () => {
  test("every call that we need of WinMM is there", async () => {
    expect((await openNative("native", performance)).backend).toBeInstanceOf(WinmmBackend);
  });

  test("the engine reaches the system's ports, and both workers get a high priority", async () => {
    await using midi = await openEngine({ backend: "native" });
    expect(midi.native).toEqual({ available: true, virtualPorts: false });
    expect(midi.stats().priority).toEqual({ midi: "raised", scheduler: "raised" });
  });
});
