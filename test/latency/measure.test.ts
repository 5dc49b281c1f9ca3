import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "bun:test";
import { type Client, type Engine, measureLatency, openEngine } from "../../src";

const patient = { intervalMs: 1, timeoutMs: 60_000 };
let engine: Engine;
let midi: Client;

beforeAll(async () => {
  engine = await openEngine({ backend: "loopback", realtime: false, stallMs: Infinity });
});
beforeEach(() => {
  midi = engine.createClient("test");
});
afterEach(() => midi.close());
afterAll(() => engine.close());

const loopback = async () => [await midi.openOutput("Loopback"), await midi.openInput("Loopback")] as const;

/** A cable that hands back whatever `carry` makes of each message. */
async function cable(carry: (bytes: Uint8Array, index: number) => readonly ArrayLike<number>[]) {
  const [plug, socket] = [await midi.createDestination("Cable"), await midi.createSource("Cable")];
  let index = 0;
  plug.on("message", ({ bytes }) => {
    for (const message of carry(bytes, index++)) socket.send(message);
  });
  return [await midi.openOutput("Cable"), await midi.openInput("Cable")] as const;
}

test("every probe comes back through Loopback, and progress ends at the count", async () => {
  const progress: unknown[] = [];
  const onProgress = (latest: unknown) => progress.push(latest);
  const report = await measureLatency(midi, ...(await loopback()), { ...patient, count: 30, onProgress });
  expect(report).toMatchObject({ sent: 30, received: 30, lost: 0, duplicates: 0, reordered: 0 });
  expect(report.samples).toHaveLength(30);
  expect(progress.at(-1)).toEqual({ sent: 30, received: 30, count: 30 });
});

test("two measurements at once do not take each other's probes", async () => {
  const ports = await loopback();
  const reports = await Promise.all([20, 25].map((count) => measureLatency(midi, ...ports, { ...patient, count })));
  expect(reports).toMatchObject([
    { received: 20, duplicates: 0 },
    { received: 25, duplicates: 0 },
  ]);
});

test("duplicates and reordering are counted, and other traffic is not", async () => {
  let held: Uint8Array;
  const ports = await cable((bytes, index) => {
    if (index === 1) held = bytes;
    const other = [[0x90, 60, 100], [0xf8], [0xf0, 0x7d, 1, 0xf7]];
    return [...other, ...([[bytes, bytes], [], [bytes, held]][index] ?? [bytes])];
  });
  const report = await measureLatency(midi, ...ports, { ...patient, count: 5 });
  expect(report).toMatchObject({ sent: 5, received: 5, duplicates: 1, reordered: 1 });
});

test("a loss is reported, and a main thread that is blocked past the time-out causes none", async () => {
  const [output, input] = await loopback();
  const lossy = Object.create(input, {
    sources: { value: input.sources },
    closed: { value: false },
    on: {
      value: (_: "message", listener: (event: { bytes: Uint8Array }) => void) =>
        input.on("message", (event) => event.bytes[6] === 2 || listener(event)),
    },
  });
  const measuring = measureLatency(midi, output, lossy, { count: 4, intervalMs: 1, timeoutMs: 5 });
  Bun.sleepSync(100);
  const { lost, samples } = await measuring;
  expect([lost, samples.map(({ roundTripMs }) => roundTripMs === null)]).toEqual([1, [false, false, true, false]]);
});

test.each([3, 50_000])("with no cable, a run of %d probes gives up and suggests one", async (count) => {
  const ports = await cable(() => []);
  await expect(measureLatency(midi, ...ports, { count, intervalMs: 2, timeoutMs: 5 })).rejects.toMatchObject({
    code: "not-connected",
    message: expect.stringContaining("cable from the MIDI Out"),
  });
});

test("aborting withdraws the remaining probes", async () => {
  const [output, input] = await loopback();
  const stop = new AbortController();
  const options = { count: 3, intervalMs: 60_000, signal: stop.signal, onProgress: () => stop.abort() };
  await expect(measureLatency(midi, output, input, options)).rejects.toMatchObject({ code: "aborted" });
  await output.drain();
});

test.each([
  ["close", "closed"],
  ["clear", "aborted"],
] as const)("output.%s() ends it with %s", async (method, code) => {
  const [output, input] = await loopback();
  const options = { count: 3, intervalMs: 60_000, onProgress: () => void output[method]() };
  await expect(measureLatency(midi, output, input, options)).rejects.toMatchObject({ code });
});

test("bad arguments are refused", async () => {
  const [output, input] = await loopback();
  for (const measuring of [
    () => measureLatency(midi, output, input, { count: 0 }),
    () => measureLatency(midi, output, input, { intervalMs: Number.NaN }),
    () => measureLatency(midi, input as never, output as never),
    () => measureLatency(output as never, output, input),
  ]) {
    await expect(measuring()).rejects.toMatchObject({ code: "invalid-argument" });
  }
});
