import { expect, spyOn, test } from "bun:test";
import {
  bytesUntilMarker,
  eventsUntilMarker,
  FAR_FUTURE_MS,
  MARKER,
  NOTE_OFF,
  NOTE_ON,
  openRig,
  thrownBy,
} from "./rig";

const SYSEX = [0xf0, 0x7d, 1, 2, 0xf7];

test("one send of several messages arrives as one event for each", async () => {
  await using rig = await openRig({ sysex: true });
  const received = eventsUntilMarker(rig.input);
  await rig.input.open();
  rig.output.send(Uint8Array.of(...NOTE_ON, 0xf8, ...SYSEX, ...MARKER));
  const events = await received;
  expect(events.map(({ data }) => [...data])).toEqual([NOTE_ON, [0xf8], SYSEX]);
  expect(events[0]).toBeInstanceOf(Event);
  expect([events[0]!.type, events[0]!.target === rig.input]).toEqual(["midimessage", true]);
});

test("timeStamp is the engine's time of arrival, and data is the listener's own", async () => {
  await using rig = await openRig();
  const direct = (await rig.engine.openInput("Loopback"))[Symbol.asyncIterator]();
  const received = eventsUntilMarker(rig.input);
  await rig.input.open();
  rig.output.send([...NOTE_ON, ...MARKER]);
  const [event] = await received;
  event!.data.fill(0);
  const { time, bytes } = (await direct.next()).value;
  expect(event!.timeStamp).toBe(time);
  expect([...bytes]).toEqual(NOTE_ON);
});

test("a timed message is not early, and overtakes one for later", async () => {
  await using rig = await openRig();
  const received = eventsUntilMarker(rig.input);
  await rig.input.open();
  const start = performance.now() + 50;
  rig.output.send(NOTE_OFF, start + FAR_FUTURE_MS);
  rig.output.send([...NOTE_ON, ...MARKER], start);
  const events = await received;
  expect(events.map(({ data }) => [...data])).toEqual([NOTE_ON]);
  expect(events[0]!.timeStamp).toBeGreaterThan(start - 5);
});

test("messages whose times pass while the port opens still go in the order of their times", async () => {
  await using rig = await openRig();
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  const start = performance.now();
  using now = spyOn(performance, "now").mockReturnValue(start);
  rig.output.send([...NOTE_OFF, ...MARKER], start + 2);
  rig.output.send(NOTE_ON, start + 1);
  now.mockReturnValue(start + 3);
  expect(await received).toEqual([NOTE_ON, NOTE_OFF]);
});

test.each(["open", "still opening"])("clear withdraws what is queued on a port that is %s", async (state) => {
  await using rig = await openRig();
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  if (state === "open") await rig.output.open();
  rig.output.send(NOTE_ON, performance.now() + FAR_FUTURE_MS);
  rig.output.clear();
  rig.output.send(MARKER);
  expect(await received).toEqual([]);
  await rig.nothingQueued();
});

test("clear and close add no messages of their own", async () => {
  await using rig = await openRig();
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  const sounding = new Promise((resolve) => rig.input.addEventListener("midimessage", resolve));
  rig.output.send(NOTE_ON);
  await sounding;
  rig.output.clear();
  await rig.output.close();
  rig.output.send(MARKER);
  expect(await received).toEqual([NOTE_ON]);
});

test.each(["open", "closed"])(
  "close writes what is due, withdraws the rest, and a send reopens (%s)",
  async (state) => {
    await using rig = await openRig();
    const received = bytesUntilMarker(rig.input);
    await rig.input.open();
    if (state === "open") await rig.output.open();
    rig.output.send(NOTE_OFF, performance.now() + FAR_FUTURE_MS);
    rig.output.send(NOTE_ON);
    void rig.output.close();
    rig.output.send(MARKER, performance.now() + 20);
    expect(await received).toEqual([NOTE_ON]);
    expect(rig.output.connection).toBe("open");
    await rig.nothingQueued();
  },
);

test("without the sysex option, SysEx is refused on output and filtered on input", async () => {
  await using rig = await openRig();
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  const refusal = thrownBy(() => rig.output.send([...NOTE_OFF, ...SYSEX]));
  expect(refusal).toBeInstanceOf(DOMException);
  expect(refusal).toMatchObject({ name: "InvalidAccessError" });
  (await rig.engine.openOutput("Loopback")).send([...SYSEX, ...NOTE_ON, ...MARKER]);
  expect(await received).toEqual([NOTE_ON]);
});

test("a SysEx that was cut off is reported, not delivered", async () => {
  await using rig = await openRig({ sysex: true });
  using printed = spyOn(console, "error").mockImplementation(() => {});
  const received = bytesUntilMarker(rig.synth.input);
  await rig.synth.input.open();
  rig.driver.receive(rig.device.entities[0]!.sources[0]!, [0xf0, 0x7d, 1, ...NOTE_ON, ...MARKER]);
  expect(await received).toEqual([NOTE_ON]);
  expect(printed.mock.calls.join()).toContain('A SysEx from "Synth" was cut off');
});

test("sends are reported as lost when the device leaves before the port has opened", async () => {
  await using rig = await openRig();
  using printed = spyOn(console, "error").mockImplementation(() => {});
  rig.synth.output.send(NOTE_ON);
  rig.plug(false);
  expect((await rig.synth.output.open()).connection).toBe("pending");
  expect(printed.mock.calls.join()).toContain('"Synth" did not open, so 1 of the calls to send() had no effect');
});

test("data is any iterable, is copied, and is wrapped to bytes as Web IDL says", async () => {
  await using rig = await openRig();
  const received = bytesUntilMarker(rig.input);
  await rig.input.open();
  const reused = [0x190, 60.9, 100];
  rig.output.send(reused);
  reused.fill(0);
  rig.output.send(new Set(MARKER));
  expect(await received).toEqual([NOTE_ON]);
});

test("what is not whole MIDI, or has no finite time, is a TypeError that opens nothing", async () => {
  await using rig = await openRig({ sysex: true });
  const invalid = [
    [],
    [0x90, 60],
    [60, 100],
    [...NOTE_ON, 62, 100],
    [0x90, 60, 200],
    [0xf4],
    [0xf7],
    [0xf0, 1],
    "abc",
    null,
  ];
  for (const data of invalid) expect(() => rig.output.send(data as number[])).toThrow(TypeError);
  for (const time of [Number.NaN, Infinity]) expect(() => rig.output.send(NOTE_ON, time)).toThrow(TypeError);
  let changes = 0;
  rig.output.onstatechange = () => changes++;
  await rig.output.close();
  expect(changes).toBe(0);
});
