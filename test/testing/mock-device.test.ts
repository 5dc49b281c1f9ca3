import { describe, expect, test } from "bun:test";
import { CIManager, LoopbackTransport, PEManager } from "../../src/ci";
import { MockDevice, type MockDeviceOptions } from "../../src/testing";
import { chunk, parts } from "../ci/pe/rig";
import { EVERYONE, failure, frame, identity, on, ours, outcome, scripted, THEM, US } from "../ci/rig";
import { SimulatedClock } from "../ci/simulated-clock";
import { needsVectors, vector } from "../ci/vectors";
import { describeWith, root } from "../support/needs";

function mocked(options: MockDeviceOptions = {}) {
  const clock = new SimulatedClock();
  const [near, far] = LoopbackTransport.createPair();
  const mock = new MockDevice(far, on(clock, [THEM], options));
  const ci = new CIManager(near, on(clock, [US], { maxSysexBytes: 512 }));
  return { clock, near, mock, ci, pe: new PEManager(ci) };
}

describeWith(needsVectors, "the KORG preset", () => {
  test("answers a Discovery with the bytes that the real app sent", async () => {
    const { transport, clock, hear, ci } = scripted();
    await ci.close();
    new MockDevice(transport, on(clock, [0xa46c34e], { preset: "korgModulePro" } as MockDeviceOptions));
    const discovery = vector("discovery-v2");
    discovery.set([0x18, 0x02, 0x57, 0x7d], 6);
    expect(await hear(discovery)).toEqual([vector("korg-discovery-reply-v1")]);
  });
});

test("the generic synth has programs, a patch, a profile and a state", async () => {
  const { ci, pe, clock } = mocked();
  const [device] = await clock.run(ci.discover());
  expect(device?.supports).toEqual({ profiles: true, propertyExchange: true, processInquiry: true });
  const [channel] = await pe.getChannelList(THEM);
  const programs = await pe.getProgramList(THEM, { resId: channel?.links?.[0]?.resId });
  expect(programs.map(({ bankPC }) => bankPC[2])).toEqual(Array.from({ length: 128 }, (_, program) => program));
  expect(await pe.getJSON("X-Patch", THEM, { flowControl: true })).toMatchObject({ cutoff: 64 });
  expect(await ci.getProfiles(THEM)).toHaveLength(1);
  expect((await ci.getMessageReport(THEM)).messages).toHaveLength(2);
});

test("the KORG preset speaks 1.1 in chunks of 253 bytes, and sends a Discovery every two seconds", async () => {
  const { pe, mock, near, clock } = mocked({ preset: "korgModulePro" });
  const heard = Array.fromAsync(near.received);
  expect(await pe.getProgramList(mock.handle, { resId: "factory" })).toHaveLength(32);
  await clock.advance(4500);
  await near.shutdown();
  const messages = (await heard).map(({ data }) => data);
  expect(new Set(messages.map((data) => data[5]))).toEqual(new Set([1]));
  expect(Math.max(...messages.map(({ length }) => length))).toBe(253);
  expect(messages.filter((data) => data[4] === 0x70)).toHaveLength(2);
});

describe("the JUCE preset", () => {
  /** The test plays the host. */
  async function juce(quirks = {}) {
    const rig = scripted();
    await rig.ci.close();
    new MockDevice(rig.transport, on(rig.clock, [US], { preset: "juce", quirks } as MockDeviceOptions));
    return rig;
  }
  const set = (fields = {}) => chunk(0x36, 5, { header: '{"resource":"X-Patch"}', data: "1", ...fields });
  const discovery = frame(0x70, [...identity(), 0], { to: EVERYONE });

  test("refuses a Set before a Discovery, unless that quirk is taken away", async () => {
    expect(await (await juce()).hear(set())).toEqual([ours(0x7f, outcome(0x36, 0))]);
    expect(parts((await (await juce({ needsDiscovery: false })).hear(set()))[0]).header).toBe('{"status":200}');
  });

  test("does not say which profile it refuses", async () => {
    const [nak] = await (await juce()).hear(frame(0x22, [1, 2, 3, 4, 5, 0, 0]));
    expect([nak![4], ...nak!.subarray(17, 22)]).toEqual([0x7f, 0, 0, 0, 0, 0]);
  });

  test("keeps a Set open after a NAK 20", async () => {
    const { hear } = await juce();
    await hear(discovery, set({ count: 2 }), frame(0x7f, outcome(0x36, 0x20, 1, [5, 0, 0, 0, 0])));
    expect(parts((await hear(set({ header: "", number: 2, count: 2 })))[0]).header).toBe('{"status":200}');
  });

  test("invalidates a MUID that replies twice", async () => {
    const reply = frame(0x71, [...identity(), 0, 0x7f]);
    const { hear } = await juce();
    expect([await hear(reply), (await hear(reply))[0]![4]]).toEqual([[], 0x7e]);
  });
});

test("a delay holds back each message", async () => {
  const { pe, mock, clock } = mocked({ faults: { delayMs: 400 } });
  await clock.run(pe.getDeviceInfo(mock.handle));
  // Discovery, capabilities and the Get.
  expect(clock.now()).toBe(1200);
});

test.each(["genericSynth", "korgModulePro"] as const)(
  "a chunk that %s loses once is repaired, and always is an error",
  async (preset) => {
    const { pe, mock, clock } = mocked({ preset });
    const read = () => pe.getProgramList(mock.handle, { resId: "factory", limit: 32 });
    let losses = 0;
    mock.faults.dropChunk = ({ number }) => number === 2 && losses++ === 0;
    expect([(await clock.run(read())).length, losses]).toEqual([32, 2]);
    mock.faults.dropChunk = ({ number }) => number === 2;
    expect(await clock.run(failure(read()))).toMatchObject({
      code: "invalid-response",
      message: expect.stringContaining("where 2 was due"),
    });
  },
);

test("NAKs can be switched on and off", async () => {
  const { pe, mock } = mocked();
  mock.faults.nak = { statusCode: 3, text: "no" };
  expect(await failure(pe.getDeviceInfo(mock.handle))).toMatchObject({
    code: "nak",
    nak: { statusCode: 3, text: "no" },
  });
  mock.faults.nak = false;
  expect((await pe.getDeviceInfo(mock.handle)).model).toBe("Generic Synth");
});

test("closing it makes the other side lose it", async () => {
  const { ci, mock, clock } = mocked();
  await clock.run(ci.discover());
  await mock.close();
  await clock.advance(0);
  expect(ci.devices).toEqual([]);
});

test("a process with idle managers and an idle device ends by itself", () => {
  const script = `
    import { CIManager, LoopbackTransport, PEManager } from "midiloom/ci";
    import { MockDevice } from "midiloom/testing";
    const [near, far] = LoopbackTransport.createPair();
    new MockDevice(far, { preset: "korgModulePro", timeoutMs: 1e6 });
    const ci = new CIManager(near, { timeoutMs: 1e6 });
    const [device] = await ci.discover({ timeoutMs: 10 });
    const pe = new PEManager(ci);
    await pe.subscribe("X-ProgramEdit", device);
    console.log((await pe.getDeviceInfo(device)).model);`;
  const { stdout, exitCode } = Bun.spawnSync([process.execPath, "-e", script], { cwd: root, timeout: 20_000 });
  expect([stdout.toString(), exitCode]).toEqual(["Module Pro\n", 0]);
});
