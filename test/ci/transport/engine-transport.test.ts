import { afterAll, beforeAll, expect, test } from "bun:test";
import { type Engine, openEngine, type UmpMessage, type UmpSendable, ump } from "../../../src";
import { CIManager, EngineTransport, PEManager } from "../../../src/ci";
import { MockDevice } from "../../../src/testing";
import { until } from "../../engine/support";
import { failure } from "../rig";
import { settle } from "../simulated-clock";
import { describeTransport } from "./contract";

const open = () => openEngine({ backend: "loopback", realtime: false, stallMs: Infinity });
const idOf = (endpoints: readonly { id: string; name: string }[], wanted: string) =>
  endpoints.find(({ name }) => name === wanted)!.id;

let midi: Engine;
beforeAll(async () => {
  midi = await open();
});
afterAll(() => midi.close());

describeTransport("EngineTransport", async () => {
  // The receiver comes first, so the source under test is one that appears later.
  const receiver = await EngineTransport.open(midi);
  const sender = await EngineTransport.open(midi, { virtualPort: "Synth" });
  const sourceId = idOf(receiver.sources, "Synth");
  const witness = await midi.openInput(sourceId);
  const heard = witness[Symbol.asyncIterator]();
  return {
    sender,
    receiver,
    sourceId,
    destinationId: sender.destinations[0]!.id,
    flush: () => heard.next().then(settle),
    unplug: () => sender.shutdown(),
    close: () => witness.close(),
  };
});

/** Resolves with the first device that answers, however long that takes. */
function firstDevice(ci: CIManager) {
  return new Promise<number>((resolve) => {
    ci.on("deviceFound", ({ muid }) => resolve(muid));
    void failure(ci.discover({ timeoutMs: 1 }));
  });
}

test("a message sent to Loopback reaches a loop that starts afterwards", async () => {
  await using transport = await EngineTransport.open(midi);
  await transport.send([0xf0, 1, 0xf7], transport.destinations[0]!.id);
  const { value } = await transport.received[Symbol.asyncIterator]().next();
  expect(value).toMatchObject({ data: Uint8Array.of(0xf0, 1, 0xf7), sourceId: idOf(transport.sources, "Loopback") });
  expect(transport.findMatchingDestination(value.sourceId)).toBe(idOf(transport.destinations, "Loopback"));
});

test("a device on a virtual port is found beside the looped Loopback, read, and lost when its port closes", async () => {
  await using port = await EngineTransport.open(midi, { virtualPort: "Synth" });
  new MockDevice(port, { timeoutMs: 30_000 });
  await using transport = await EngineTransport.open(midi);
  await using ci = new CIManager(transport, { timeoutMs: 30_000 });
  const ownMuid = ci.muid;
  const muid = await firstDevice(ci);
  expect(await new PEManager(ci).getProgramList(muid, { resId: "factory" })).toHaveLength(128);
  expect([ci.muid, await ci.resolveDestination(muid)]).toEqual([ownMuid, idOf(transport.destinations, "Synth")]);

  const lost = new Promise((resolve) => ci.on("deviceLost", resolve));
  await port.shutdown();
  expect(await lost).toMatchObject({ muid });
});

test("two virtual ports of one name are paired in order", async () => {
  await using first = await EngineTransport.open(midi, { virtualPort: "Twin" });
  await using second = await EngineTransport.open(midi, { virtualPort: "Twin" });
  await using transport = await EngineTransport.open(midi);
  for (const { sources, destinations } of [first, second]) {
    expect(transport.findMatchingDestination(destinations[0]!.id)).toBe(sources[0]!.id);
  }
});

test("bytes that are no whole message fail with the engine's reason", async () => {
  await using transport = await EngineTransport.open(midi);
  const error = await failure(transport.send([0xf0, 1], transport.destinations[0]!.id));
  expect(error).toMatchObject({ code: "send-failed", cause: { code: "invalid-message" } });
});

test("closing the engine shuts the transport down, and a closed engine opens none", async () => {
  const engine = await open();
  const transport = await EngineTransport.open(engine);
  const loop = Array.fromAsync(transport.received);
  await engine.close();
  expect(await loop).toEqual([]);
  expect(await failure(transport.send([0xf8], "any"))).toMatchObject({ code: "not-initialized" });
  expect(await failure(EngineTransport.open(engine))).toMatchObject({ code: "client-creation-failed" });
});

test("MIDI-CI and PE run over SysEx packets, each device on the group of its function block", async () => {
  await using near = await open();
  await using far = await open();
  const blocks = [3, 9].map((firstGroup, block) =>
    ump.functionBlockInfo({ block, firstGroup, groups: 1, direction: "both" }),
  );
  const link = (engine: Engine, take: (message: UmpMessage) => void) => {
    const driver = engine.addDriver({ name: "Link", sendUmp: ({ message }) => take(message) });
    const adding = driver.addDevice({ name: "Peer", protocol: "midi2" });
    return async (data: UmpSendable) => {
      const source = (await adding).entities[0]!.sources[0]!;
      if (!driver.closed) driver.receiveUmp(source, data);
    };
  };
  // Only group 9 gets across, in either direction.
  const toFar = link(far, (message) => message.type === "sysex7" && message.group === 9 && toNear(message));
  const toNear = link(near, (message) => {
    if (message.type === "endpointDiscovery") void toNear([ump.endpointInfo({ blocks: 2, midi2: true }), ...blocks]);
    if (message.type === "sysex7" && message.group === 9) void toFar(message);
  });
  await until(
    () => near.destinations[0]!.getProperty("umpEndpoint")?.functionBlocks.length === 2 && far.sources.length > 1,
  );

  const device = new MockDevice(await EngineTransport.open(far), { preset: "genericSynth" });
  device.peResponder.setResource("X-Big", "x".repeat(5000));
  await using ci = new CIManager(await EngineTransport.open(near));
  await using pe = new PEManager(ci);
  await ci.discover({ timeoutMs: 1 });
  await until(() => ci.devices.length > 0);
  const [found] = ci.devices;
  expect(await pe.getJSON("X-Big", found)).toBe("x".repeat(5000));
});
