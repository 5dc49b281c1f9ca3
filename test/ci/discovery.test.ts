import { describe, expect, test } from "bun:test";
import { CIManager } from "../../src/ci";
import { MockTransport } from "../../src/testing";
import { describeWith } from "../support/needs";
import { ascii, EVERYONE, failure, frame, identity, ours, outcome, paired, scripted, THEM, US, u28 } from "./rig";
import { settle } from "./simulated-clock";
import { needsVectors, vector } from "./vectors";

const discovery = (from = THEM, model = 1) => frame(0x70, [...identity({ model }), 0], { from, to: EVERYONE });
const invalidate = (target: number, from = THEM) => frame(0x7e, u28(target), { from, to: EVERYONE });
const subIds = (messages: Uint8Array[]) => messages.map((message) => message[4]);

describeWith(needsVectors, "discovery with recorded devices", () => {
  test("the KORG Module Pro is found from its MIDI-CI 1.1 reply", async () => {
    const { ci, clock, hear } = scripted({}, ["A"], [0xfb5c118]);
    const found = ci.discover({ timeoutMs: 1000 });
    await hear(vector("korg-discovery-reply-v1"));
    expect(await clock.run(found)).toEqual([
      {
        muid: 0xa46c34e,
        manufacturerId: [0x42, 0, 0],
        familyId: [0x76, 1],
        modelId: [4, 0],
        versionId: [9, 0, 5, 0],
        ciVersion: "1.1",
        supports: { profiles: false, propertyExchange: true, processInquiry: false },
        maxSysexBytes: 1024,
        sourceId: "from A",
      },
    ]);
  });

  test("ni-midi2's endpoint inquiry gets the reply that ni-midi2 expects", async () => {
    const asker = scripted({}, ["A"], [0x22ceaf7]);
    await asker.meet({ from: 0x22899c4 });
    void asker.ci.getProductInstanceId({ muid: 0x22899c4, destinationId: "to A" });
    expect(await asker.sent()).toEqual([vector("ni-endpointInquiry")]);

    const { hear } = scripted({ productInstanceId: "qbSD5" }, ["A"], [0x22ceaf7]);
    expect(await hear(frame(0x72, [0], { from: 0x22899c4, to: 0x22ceaf7 }))).toEqual([vector("ni-endpointReply")]);
  });
});

describe("as initiator", () => {
  test("Discovery goes to every destination, each with its own output path", async () => {
    const { ci, clock, sent } = scripted({}, ["A", "B"]);
    expect(await clock.run(ci.discover({ timeoutMs: 250 }))).toEqual([]);
    const body = [0x7d, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x1c, 0, 8, 0, 0];
    expect(await sent()).toEqual([0, 1].map((path) => ours(0x70, [...body, path], { to: EVERYONE })));
    expect([clock.now(), clock.foreground]).toEqual([250, 0]);
  });

  test("version 1.1 writes no version 1.2 field", async () => {
    const { ci, clock, sent } = scripted({ ciVersion: "1.1" });
    await clock.run(ci.discover());
    expect((await sent()).map((message) => [message[5], message.length])).toEqual([[1, 31]]);
  });

  test("a declared size of 0 is taken as 512", async () => {
    const { ci, meet } = scripted();
    await meet({ maxSysEx: 0 });
    expect(ci.devices[0]?.maxSysexBytes).toBe(512);
  });

  test("aborting, closing and a dead port each end a discovery at once", async () => {
    const { ci, clock, transport } = scripted();
    expect(await failure(ci.discover({ signal: AbortSignal.abort() }))).toMatchObject({ code: "cancelled" });
    transport.sendFailure = new Error("no cable");
    expect(await failure(ci.discover())).toMatchObject({
      code: "transport-error",
      message: 'Could not send to "A": no cable',
    });
    transport.sendFailure = undefined;
    const pending = failure(ci.discover());
    await ci.close();
    expect(await pending).toMatchObject({ code: "closed" });
    expect([clock.now(), clock.foreground]).toEqual([0, 0]);
  });

  test("a device is lost after two Discoveries without an answer, but not after one", async () => {
    const { ci, clock, meet } = scripted();
    await meet();
    await clock.run(ci.discover());
    await clock.advance(1);
    await meet();
    await clock.advance(10_000);
    expect(ci.devices).toHaveLength(1);

    const lost: number[] = [];
    ci.on("deviceLost", ({ muid }) => lost.push(muid));
    await clock.run(ci.discover());
    await clock.advance(3001);
    expect([lost, ci.devices]).toEqual([[THEM], []]);
  });

  test.each([
    ["invalidates its MUID", (transport: MockTransport) => transport.simulateReceive(invalidate(THEM), "from A")],
    ["loses its source", (transport: MockTransport) => transport.removeMockSource("from A")],
    ["loses its destination", (transport: MockTransport) => transport.removeMockDestination("to A")],
  ])("a device that %s fails its requests at once", async (_, vanish) => {
    const { ci, clock, meet, transport } = scripted();
    await meet();
    const pending = failure(ci.getProfiles(THEM));
    await settle();
    vanish(transport);
    expect(await pending).toMatchObject({ code: "device-not-found" });
    expect([ci.devices, clock.foreground]).toEqual([[], 0]);
  });

  test("an ACK extends the wait, and a NAK ends it with its reason", async () => {
    const { ci, clock, meet, hear } = scripted();
    await meet();
    const pending = failure(ci.getProductInstanceId(THEM));
    await hear(frame(0x7d, outcome(0x72, 0x10, 50)));
    await clock.advance(7000);
    await hear(frame(0x7f, outcome(0x72, 0x43, 2, undefined, "Busy \\u266a")));
    expect(await pending).toMatchObject({
      code: "nak",
      message: "Device 0x1234567 refused with NAK 43: Busy ♪",
      nak: { statusCode: 0x43, statusData: 2 },
    });
  });

  test("a MIDI-CI 1.1 device is not sent a 1.2 message", async () => {
    const { ci, meet, sent } = scripted();
    await meet({ version: 1 });
    expect(await failure(ci.getProductInstanceId(THEM))).toMatchObject({ code: "unsupported" });
    expect(await sent()).toEqual([]);
  });
});

describe("a device that listens on port C and answers on port A", () => {
  async function crossed(version: number) {
    const rig = scripted({}, ["A", "B", "C"]);
    rig.transport.onSend = ({ data, destinationId }) => {
      if (destinationId !== "to C") return;
      const reply =
        data[4] === 0x70
          ? frame(0x71, [...identity(), data[30]!, 0x7f], { version })
          : frame(0x21, [0, 0, 0, 0], { version });
      rig.transport.simulateReceive(reply, "from A");
    };
    await rig.clock.run(rig.ci.discover({ timeoutMs: 100 }));
    return rig;
  }

  test("is placed by its output path in version 1.2", async () => {
    const { ci, clock } = await crossed(2);
    expect(await clock.run(ci.getProfiles(THEM))).toEqual([]);
    expect([await ci.resolveDestination(THEM), clock.now()]).toEqual(["to C", 100]);
  });

  test("is searched for in version 1.1, when asked or when a request goes unanswered", async () => {
    const asked = await crossed(1);
    expect(await asked.clock.run(asked.ci.resolveDestination(THEM))).toBe("to C");
    const { ci, clock } = await crossed(1);
    expect(await clock.run(ci.getProfiles(THEM))).toEqual([]);
  });
});

describe("as responder", () => {
  test("a Discovery is answered on its own port with its output path, and identifies its sender", async () => {
    const { ci, transport } = scripted({ identity: { modelId: [9, 0] } }, ["A", "B"]);
    const found: number[] = [];
    ci.on("deviceFound", ({ muid }) => found.push(muid));
    for (const _ of [1, 2]) transport.simulateReceive(frame(0x70, [...identity(), 7], { to: EVERYONE }), "from B");
    await settle();
    const data = ours(0x71, [0x7d, 0, 0, 0, 0, 9, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0, 7, 0x7f]);
    expect(transport.sentMessages[0]).toEqual({ data, destinationId: "to B" });
    expect(found).toEqual([THEM]);
  });

  test("two managers find each other and exchange an instance id", async () => {
    const { host, device } = await paired({ productInstanceId: "SN 42" });
    expect(await host.getProductInstanceId(host.devices[0]!)).toBe("SN 42");
    expect(await failure(device.getProductInstanceId(US))).toMatchObject({ code: "nak" });
  });

  test.each([
    ["a retired message", frame(0x32, [], { version: 1 }), 0x32, 0x01],
    ["a request that nothing serves", frame(0x30, [1, 0, 0]), 0x30, 0x01],
    ["an unknown message format", frame(0x70, identity(), { version: 0x20, to: EVERYONE }), 0x70, 0x02],
    ["a truncated request", frame(0x22, [0x7e]), 0x22, 0x41],
  ])("%s earns a NAK", async (_, message, subId, code) => {
    const [nak] = await scripted().hear(message);
    expect([nak?.[4], nak?.[14], nak?.[15]]).toEqual([0x7f, subId, code]);
  });

  test("a NAK, a broadcast and a message for another device earn nothing", async () => {
    const messages = [frame(0x7f, [0x20, 1, 0, 1]), frame(0x50, [], { to: EVERYONE }), frame(0x20, [], { to: 5 })];
    expect(await scripted().hear(...messages)).toEqual([]);
  });

  test("closing invalidates our MUID", async () => {
    const { ci, hear, sent } = scripted();
    await hear(discovery());
    await ci.close();
    expect(await sent()).toEqual([invalidate(US, US)]);
  });
});

describe("MUIDs", () => {
  test("each manager draws its own from the usable range", () => {
    const muids = Array.from({ length: 20 }, () => new CIManager(new MockTransport()).muid);
    expect(new Set(muids).size).toBeGreaterThan(18);
    expect(muids.every((muid) => Number.isInteger(muid) && muid >= 0 && muid <= 0x0ffffeff)).toBe(true);
  });

  test("our own messages, echoed by a looped port, are ignored", async () => {
    const { ci, clock, transport, sent } = scripted();
    transport.onSend = ({ data }) => transport.simulateReceive(data, "from A");
    expect(await clock.run(ci.discover())).toEqual([]);
    expect([ci.muid, subIds(await sent())]).toEqual([US, [0x70]]);
  });

  test("another device with our MUID makes us invalidate it, draw anew and discover, once, on a looped port too", async () => {
    const { ci, clock, transport, hear, sent } = scripted();
    transport.onSend = ({ data }) => transport.simulateReceive(data, "from A");
    await clock.run(ci.discover());
    await sent();
    const changes: number[] = [];
    ci.on("muidChanged", (muid) => changes.push(muid));
    const [first, ...rest] = await hear(discovery(US, 99));
    expect(first).toEqual(invalidate(US, US));
    expect([subIds(rest), changes, ci.muid, ci.devices]).toEqual([[0x70], [US + 1], US + 1, []]);
  });

  test("an Invalidate that names us drops all transactions and starts a discovery", async () => {
    const { ci, meet, hear, sent } = scripted();
    await meet();
    const pending = failure(ci.getProfiles(THEM));
    await sent();
    expect(subIds(await hear(invalidate(US)))).toEqual([0x70]);
    expect(await pending).toMatchObject({ code: "device-not-found" });
    expect(ci.muid).toBe(US + 1);
  });

  test("two devices that answer with one MUID are both invalidated", async () => {
    const { ci, clock, hear, errors } = scripted();
    const found = ci.discover();
    const sent = await hear(...[1, 2].map((model) => frame(0x71, [...identity({ model }), 0, 0x7f])));
    expect(sent.at(-1)).toEqual(invalidate(THEM, US));
    expect([await clock.run(found), errors[0]?.code]).toEqual([[], "muid-collision"]);
  });

  test("a flood is cut off at 256 on its source, disturbs no known device, and is swept away", async () => {
    const { ci, clock, transport, meet, hear, errors } = scripted({}, ["A", "B"]);
    await meet();
    await hear(...Array.from({ length: 5000 }, (_, muid) => discovery(muid)));
    transport.simulateReceive(discovery(9999), "from B");
    await settle();
    expect(ci.devices).toHaveLength(257);
    expect(errors.map(({ code }) => code)).toEqual(["limit-exceeded"]);

    const pending = ci.getProductInstanceId(THEM);
    await hear(frame(0x73, [0, 2, 0, ...ascii("ok")]));
    expect(await pending).toBe("ok");
    await clock.advance(6001);
    expect(ci.devices.map(({ muid }) => muid)).toEqual([THEM, 9999]);
  });

  test("a request from past that limit is told that we are busy", async () => {
    const { hear } = scripted();
    await hear(...Array.from({ length: 257 }, (_, muid) => discovery(muid)));
    const [nak] = await hear(frame(0x20, [], { from: 7777 }));
    expect([nak?.[4], nak?.[15]]).toEqual([0x7f, 0x43]);
  });
});

test("a listener that throws disturbs no other, and is reported", async () => {
  const { ci, meet, errors } = scripted();
  const found: number[] = [];
  ci.on("deviceFound", () => {
    throw new Error("oops");
  });
  ci.on("deviceFound", ({ muid }) => found.push(muid));
  await meet();
  expect([found, errors[0]?.message]).toEqual([[THEM], 'A "deviceFound" listener threw: oops']);
});

test.each([
  [{ maxSysexBytes: 128 }, "maxSysexBytes must be an integer from 512"],
  [{ identity: { manufacturerId: [0x42] } }, "manufacturerId must have 3 bytes, not 1"],
  [{ identity: { modelId: [200, 0] } }, "modelId[0] must be an integer from 0 to 127"],
  [{ productInstanceId: "é" }, "productInstanceId must be 1 to 16 printable ASCII characters"],
  [{ timeoutMs: 0 }, "timeoutMs must be a number from 1"],
])("the option %j is refused", (options, message) => {
  expect(() => new CIManager(new MockTransport(), options)).toThrow(message);
});
