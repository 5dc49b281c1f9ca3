import { expect, test } from "bun:test";
import { CIManager, ComputedResource, PEError, PEManager, PEResponder } from "../../../src/ci";
import { nodeOf } from "../../../src/ci/manager";
import { Exchange } from "../../../src/ci/pe/exchange";
import { MockTransport } from "../../../src/testing";
import { seeded } from "../../support/fuzzing";
import { on, THEM, US } from "../rig";
import { SimulatedClock } from "../simulated-clock";

const REQUESTS = 10_000;

/** Of the messages each way, 3% are lost, 3% doubled, 2% overtaken by up to 200 ms and 0.2% held past the time-out. */
function lossyPair(clock: SimulatedClock, random: () => number) {
  const ends = [new MockTransport(), new MockTransport()] as const;
  const link = { faulty: false };
  const delayMs = () => {
    const luck = random();
    return 5 + (luck < 0.002 ? 1000 + 2000 * random() : luck < 0.022 ? 200 * random() : 0);
  };
  for (const [index, end] of ends.entries()) {
    end.addMockSource({ id: "in", name: "Link" });
    end.addMockDestination({ id: "out", name: "Link" });
    end.onSend = ({ data }) => {
      end.clearSentMessages();
      const luck = random();
      const delays = !link.faulty ? [0] : luck < 0.03 ? [] : luck < 0.06 ? [delayMs(), delayMs()] : [delayMs()];
      for (const delay of delays) clock.after(delay, () => ends[1 - index]!.simulateReceive(data, "in"));
    };
  }
  return { ends, link };
}

/** From one to four chunks, and different for each request. */
const valueFor = (resId: string) => `${resId};`.repeat(1 + (Number(resId) % 7) * 50);

test("10,000 requests over a link that drops, repeats and delays each end with the right value or a PEError", async () => {
  const clock = new SimulatedClock();
  const { ends, link } = lossyPair(clock, seeded(Number(process.env.FUZZ_SEED ?? 1)));
  const options = { timeoutMs: 1000, maxSysexBytes: 512 };
  const [host, device] = [
    new CIManager(ends[0], on(clock, [US], options)),
    new CIManager(ends[1], on(clock, [THEM], options)),
  ];
  const pe = new PEManager(host, { maxInflightPerDevice: 4 });
  const written = new Map<string, unknown>();
  const write = (value: unknown, { resId }: { resId: string | undefined }) => void written.set(resId!, value);
  new PEResponder(device).registerResource(
    new ComputedResource("X-Echo", ({ resId }) => valueFor(resId!), { write, flowControl: true }),
  );
  await clock.run(host.discover());
  await clock.run(pe.getCapabilities(THEM));
  link.faulty = true;

  async function request(index: number): Promise<string> {
    const resId = String(index);
    const options = { resId, flowControl: index % 3 === 0, encoding: index % 2 ? "Mcoded7" : "ASCII" } as const;
    try {
      if (index % 5 !== 0) return (await pe.getJSON("X-Echo", THEM, options)) === valueFor(resId) ? "read" : "wrong";
      await pe.setJSON("X-Echo", valueFor(resId), THEM, options);
      return written.has(resId) ? "written" : "wrong";
    } catch (thrown) {
      return thrown instanceof PEError ? thrown.code : "untyped";
    }
  }
  const outcomes = await clock.run(Promise.all(Array.from({ length: REQUESTS }, (_, index) => request(index))));
  const counts = Object.fromEntries([...Map.groupBy(outcomes, String)].map(([name, { length }]) => [name, length]));
  if (process.env.FUZZ_SEED) console.log(counts);

  expect([counts.wrong, counts.untyped]).toEqual([undefined, undefined]);
  expect([...written].filter(([resId, value]) => value !== valueFor(resId))).toEqual([]);
  expect(counts.read).toBeGreaterThan(7900);
  expect(counts.written).toBeGreaterThan(1600);
  expect(counts.timeout).toBeGreaterThan(0);

  await clock.advance(10_000);
  expect(clock.foreground).toBe(0);
  for (const [ci, other] of [
    [host, THEM],
    [device, US],
  ] as const) {
    const { outbox, inbox } = Exchange.of(nodeOf(ci)).with(nodeOf(ci).peerFor(other));
    expect([outbox.open.size, outbox.ids.inUse, inbox.open.size]).toEqual([0, 0, 0]);
  }
}, 60_000);
