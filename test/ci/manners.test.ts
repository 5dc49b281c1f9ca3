import { describe, expect, test } from "bun:test";
import { InMemoryResource, ListResource, PEManager, PEResponder, StaticResource } from "../../src/ci";
import { asking, chunk, getReply, OK, parts, serving } from "./pe/rig";
import { EVERYONE, failure, frame, identity, ours, outcome, scripted, THEM } from "./rig";

const GM2 = [0x7e, 0, 0, 1, 1];
const subIds = (messages: Uint8Array[]) => messages.map((message) => message[4]);
const discovery = (outputPath = 0) => frame(0x70, [...identity(), outputPath], { to: EVERYONE });

/** Where each message with this sub-ID has gone. */
const routesOf = ({ transport }: ReturnType<typeof scripted>, subId: number) =>
  transport.sentMessages.filter(({ data }) => data[4] === subId).map(({ destinationId }) => destinationId);

describe("Discovery", () => {
  test("a device sends one as it starts, on each port, with all that it offers", async () => {
    const { ci, clock, sent } = scripted({}, ["A", "B"]);
    new PEResponder(ci);
    ci.addProfile({ id: GM2, enabled: true });
    await clock.advance(10_000);
    expect((await sent()).map((message) => [message[4], message[25]])).toEqual([
      [0x70, 0x0c],
      [0x70, 0x0c],
    ]);
  });

  test("a host that asks as soon as the port appears has its reply before our own Discovery", async () => {
    const { ci, clock, hear, sent } = scripted();
    new PEResponder(ci);
    await clock.advance(100);
    expect(subIds(await hear(discovery()))).toEqual([0x71]);
    await clock.advance(100);
    expect(subIds(await sent())).toEqual([0x70]);
  });

  test("a device that closes at once says nothing", async () => {
    const { ci, clock, sent } = scripted();
    new PEResponder(ci);
    await ci.close();
    await clock.advance(1000);
    expect(await sent()).toEqual([]);
  });

  test.each([
    [0x30, (ci, handle) => new PEManager(ci).set("X-A", "1", handle)],
    [0x30, (ci, handle) => new PEManager(ci).subscribe("X-A", handle)],
    [0x20, (ci, handle) => ci.getProfiles(handle)],
    [0x2f, (ci, handle) => ci.sendProfileData(GM2, [1], handle)],
    [0x72, (ci, handle) => ci.getProductInstanceId(handle)],
  ])("one goes before sub-ID %d to a handle, even if it stays unanswered", async (subId, call) => {
    for (const isAnswered of [true, false]) {
      const { ci, clock, sent, meet } = scripted();
      void failure(call(ci, { muid: THEM, destinationId: "to A" }));
      expect(subIds(await sent())).toEqual([0x70]);
      expect(subIds(isAnswered ? await meet() : await clock.advance(500).then(sent))).toEqual([subId]);
    }
  });

  test("one that we hear on two ports gets one reply, and one that is sent again another", async () => {
    const rig = scripted({}, ["A", "B"]);
    for (const _ of [1, 2]) {
      rig.transport.simulateReceive(discovery(0), "from A");
      rig.transport.simulateReceive(discovery(1), "from B");
    }
    await rig.clock.advance(1000);
    expect(routesOf(rig, 0x71)).toEqual(["to A", "to A"]);
  });

  test("one from a port without a twin is answered port by port, until its sender writes to us", async () => {
    const rig = scripted({}, ["A", "B", "C"]);
    rig.transport.addMockSource({ id: "odd", name: "Odd" });
    rig.transport.simulateReceive(discovery(), "odd");
    await rig.clock.advance(300);
    rig.transport.simulateReceive(frame(0x20), "odd");
    await rig.clock.advance(3000);
    expect([routesOf(rig, 0x71), routesOf(rig, 0x21)]).toEqual([["to A", "to B"], ["to B"]]);
  });
});

describe("a profile's report", () => {
  test.each([
    [0x22, 0x24],
    [0x23, 0x25],
  ])("to sub-ID %d reaches a stranger who asks, and the devices that we know", async (request, report) => {
    const rig = scripted({}, ["A", "B", "C"]);
    rig.ci.addProfile({ id: GM2 });
    await rig.meet({ from: THEM + 1 });
    rig.transport.simulateReceive(frame(request, [...GM2, 0, 0]), "from B");
    await rig.clock.advance(0);
    expect(routesOf(rig, report)).toEqual(["to A", "to B"]);
  });

  test("answers only one of two opposite calls", async () => {
    const { ci, meet, hear } = scripted();
    await meet();
    const calls = Promise.all([ci.enableProfile(GM2, THEM), ci.disableProfile(GM2, THEM)]);
    await hear(frame(0x24, GM2, { to: EVERYONE }), frame(0x25, GM2, { to: EVERYONE }));
    expect((await calls).map(({ enabled }) => enabled)).toEqual([true, false]);
  });
});

test("a NAK for profile data is an error event", async () => {
  const { ci, meet, hear, errors } = scripted();
  await meet();
  await ci.sendProfileData(GM2, [1], THEM);
  await hear(frame(0x7f, outcome(0x2f, 0x04)));
  expect(errors.map(({ code }) => code)).toEqual(["nak"]);
});

describe("giving up", () => {
  const ends = (messages: Uint8Array[]) =>
    messages.map((message) => (message[4] === 0x7f ? "NAK" : message[4] === 0x3f ? "Notify" : parts(message).number));

  test.each([
    [1, "Notify"],
    [2, "NAK"],
  ])("a half-sent Set to version %d ends with a %s and chunk number 0", async (version, notice) => {
    const { pe, transport, sent } = await asking({}, { version });
    const stop = new AbortController();
    transport.onSend = () => stop.abort();
    expect((await failure(pe.setJSON("X-A", "x".repeat(2000), THEM, { signal: stop.signal }))).code).toBe("cancelled");
    expect(ends(await sent())).toEqual([1, notice, 0]);
  });

  test("a subscription that the device accepts too late is ended", async () => {
    const { pe, hear } = await asking();
    const stop = new AbortController();
    void failure(pe.subscribe("X-A", THEM, { signal: stop.signal }));
    await hear();
    stop.abort();
    const after = await hear(chunk(0x39, 0, { header: '{"status":200,"subscribeId":"s"}' }));
    expect(parts(after.at(-1)).header).toBe('{"command":"end","subscribeId":"s"}');
  });
});

test("a chunk after a last one that nothing cast doubt on is an error event", async () => {
  const { pe, hear, errors } = await asking();
  void pe.get("X-A", THEM);
  await hear(getReply(0, "1", OK), chunk(0x35, 0, { data: "2", number: 2, count: 2 }));
  expect(errors[0]?.message).toEndWith("the value may be cut short");
});

describe("a standard resource", () => {
  test("is listed without the keys that the standard settles", async () => {
    const { responder, ask } = await serving({}, { maxSysEx: 4096 });
    responder.registerResource(new ListResource("ProgramList", { factory: [] }, { requireResId: true }));
    responder.registerResource(new ListResource("ChannelList", [], { jsonSchema: { type: "array" } }));
    responder.registerResource(new InMemoryResource("State", { a: new Uint8Array(1) }, { requireResId: true }));
    responder.registerResource(new InMemoryResource("CurrentMode", "play"));
    const entries = JSON.parse((await ask(0x34, '{"resource":"ResourceList"}')).data);
    expect(new Set(entries.flatMap(Object.keys))).toEqual(new Set(["resource", "encodings", "canSubscribe"]));
  });

  test("with one instance is served to a host that must name one", async () => {
    const { responder, ask } = await serving();
    responder.registerResource(new StaticResource("ProgramList", [1, 2, 3]));
    expect(await ask(0x34, '{"resource":"ProgramList","resId":"any","offset":1,"limit":1}')).toMatchObject({
      header: '{"status":200,"totalCount":3}',
      data: "[2]",
    });
  });
});

describe("protocol negotiation", () => {
  const [midi1, midi2] = [
    [1, 0, 0, 0, 0],
    [2, 0, 0, 0, 0],
  ];
  const testData = Array.from({ length: 48 }, (_, index) => index);
  const v1 = { version: 1 };

  test.each([
    ["1.1", 1],
    ["1.2", 2],
  ] as const)("with a MIDI-CI 1.1 device keeps MIDI 1.0 when we speak %s", async (ciVersion, version) => {
    const { hear } = scripted({ ciVersion });
    const replies = await hear(
      frame(0x10, [0x60, 2, ...midi2, ...midi1], v1),
      frame(0x12, [0x60, ...midi1], v1),
      frame(0x13, [0x60, ...testData], v1),
      frame(0x15, [0x60], v1),
    );
    expect(replies).toEqual([
      ours(0x11, [0x30, 1, ...midi1], { version }),
      ours(0x14, [0x30, ...testData], { version }),
    ]);
  });

  test("is understood without its count, as AM_MIDI2.0Lib sends it", async () => {
    expect(subIds(await scripted().hear(frame(0x10, [0x60, ...midi2, ...midi1], v1)))).toEqual([0x11]);
  });

  test("refuses a change to MIDI 2.0", async () => {
    expect(await scripted().hear(frame(0x12, [0x60, ...midi2], v1))).toEqual([
      ours(0x7f, outcome(0x12, 0, 0, midi2, "only MIDI 1.0 is offered")),
    ]);
  });
});
