import { beforeEach, expect, test } from "bun:test";
import { Rig } from "../rig";

let rig: Rig;
let port: ReturnType<Rig["port"]>;
let receive: ReturnType<Rig["source"]>;
beforeEach(() => {
  rig = new Rig();
  port = rig.port();
  receive = rig.source(9);
});

test.each([
  ["no rules", {}, "903c64 f8 f07d01f7 c105", "903c64 f8 f07d01f7 c105"],
  [
    "types, where note-ons bring their note-offs",
    { types: ["noteOn"] },
    "903c64 b00101 f07df7 803c00",
    "903c64 803c00",
  ],
  ["channels", { channels: [1] }, "903c64 913c64 f8", "913c64 f8"],
  ["a note range", { noteRange: [60, 61] }, "903b64 903c64 a03d10 a03e10 b03b01", "903c64 a03d10 b03b01"],
  ["one channel for all", { remapChannels: 5 }, "903c64 e10040", "953c64 e50040"],
  ["a channel for each", { remapChannels: { 0: 2 } }, "903c64 913c64", "923c64 913c64"],
  ["transposition", { transpose: 12 }, "903c64 907f64 803c00 b03c01", "904864 804800 b03c01"],
  [
    "softer velocity, which never becomes a note-off",
    { velocityScale: 0.1 },
    "903c64 903d01 903c00",
    "903c0a 903d01 903c00",
  ],
  ["louder velocity", { velocityScale: 2 }, "903c64 803c20", "903c7f 803c20"],
  ["a SysEx that was cut off", {}, "f07d01 c005", "f07d01f7 c005"],
])("%s", (_, rules, input, output) => {
  rig.thru(rules);
  receive(Buffer.from(input.replaceAll(" ", ""), "hex"));
  rig.run();
  expect(port.takeBytes().join(" ")).toBe(output);
});

test("a delay counts from the arrival; removal drops what waits and releases what sounds", () => {
  const thru = rig.thru({ delayMs: 200 });
  rig.runUntil(10);
  receive([0x90, 60, 100]);
  rig.time = 30;
  rig.runUntil(150);
  receive([0x90, 62, 100]);
  rig.runUntil(300);
  thru.command("stop");
  receive([0x90, 64, 100]);
  rig.runUntil(1000);
  expect(port.take()).toEqual(["210 903c64", "300 803c00"]);
});

test("the notes of a source that is unplugged are released", () => {
  rig.thru();
  receive([0x90, 60, 100]);
  rig.dispatcher.inbox.sourceLost(9);
  rig.run();
  expect(port.takeBytes()).toEqual(["903c64", "803c00"]);
});

test("a loop through a cable is broken, and its notes are released", () => {
  const cable = [];
  rig.port(2, { onWrite: (bytes) => cable.push(bytes) });
  const thru = rig.thru({}, [9], [2]);
  receive([0x90, 60, 100]);
  let last: Uint8Array;
  for (let step = 0; step < 3000; step++) {
    rig.run(1);
    for (last of cable.splice(0)) receive(last);
  }
  expect(rig.broken).toEqual([thru.owner]);
  expect([...last]).toEqual([0x80, 60, 0]);
  expect(cable).toEqual([]);
});

test("a controller that merely repeats itself is probed once, and a fast beat clock never", () => {
  rig.thru();
  for (let step = 0; step < 1000; step++) {
    receive([0xd0, 127, 0xf8]);
    rig.run(5);
  }
  const written = port.takeBytes();
  expect(rig.broken).toEqual([]);
  expect(written.filter((bytes) => bytes === "d07f").length).toBe(1000);
  expect(written.filter((bytes) => bytes.startsWith("f07d6c6f6f6d")).length).toBe(1);
});
