import { describe, expect, test } from "bun:test";
import { CIManager, InMemoryResource, LoopbackTransport, PEManager, PEResponder } from "../../../src/ci";
import { MockDevice } from "../../../src/testing";
import { describeWith } from "../../support/needs";
import { bodies, everyLength } from "../pe/bodies";
import { parts } from "../pe/rig";
import { failure } from "../rig";
import { hexOf, needsJuce, startJuce } from "./peer";

const ORGAN = [0x7e, 0x20, 1, 1, 1];
const options = { maxSysexBytes: 512, timeoutMs: 20_000 };

function managerFor(juce: ReturnType<typeof startJuce>) {
  const ci = new CIManager(juce.transport, options);
  const errors: string[] = [];
  ci.on("error", ({ message }) => errors.push(message));
  return { ci, errors };
}

/** We ask, through a handle and with no call of `discover`. */
async function asking(juce: ReturnType<typeof startJuce>) {
  const { ci, errors } = managerFor(juce);
  const device = { muid: Number(await juce.ask("muid", "muid")), destinationId: "JUCE" };
  return { ci, errors, device, pe: new PEManager(ci, { retries: 0 }) };
}

/** JUCE asks, having learnt of us from the Discovery that we send as we start. */
async function serving(juce: ReturnType<typeof startJuce>) {
  const { ci, errors } = managerFor(juce);
  const responder = new PEResponder(ci, { deviceInfo: { model: "Loom" } });
  for (const { resource, valueIn, ofLength } of bodies) {
    responder.registerResource(new InMemoryResource(resource, valueIn(ofLength(2))));
  }
  ci.addProfile({ id: ORGAN });
  expect(Number(await juce.news("found"))).toBe(ci.muid);
  expect(await juce.ask("capabilities", "model")).toBe("Loom");
  return { ci, errors, responder };
}

describeWith(needsJuce, "JUCE 8", () => {
  describe.each(bodies)(
    "with $resource of every length up to three chunks",
    ({ resource, ofLength, valueIn, mediaType }) => {
      test("takes our Set, and we its update and its reply to a Get", async () => {
        await using juce = startJuce();
        const { pe, device, errors } = await asking(juce);
        await pe.subscribe(resource, device);
        const updates = pe.notifications[Symbol.asyncIterator]();
        for (const body of everyLength.map(ofLength)) {
          expect((await pe.set(resource, body, device, { mediaType })).status).toBe(200);
          expect((await pe.get(resource, device)).decodedBody).toEqual(body);
          juce.order(`hold ${resource} ${hexOf(body)}`);
          expect((await updates.next()).value.data).toEqual(body);
        }
        await pe.stop();
        expect([errors, await juce.ask("count", "open")]).toEqual([[], "0 0"]);
      });

      test("sets our resource, hears of the change and reads it back", async () => {
        await using juce = startJuce();
        const { responder, errors } = await serving(juce);
        let held: unknown;
        responder.on("set", ({ value }) => {
          held = value;
        });
        expect(await juce.ask(`subscribe ${resource}`, "subscription")).toBe("started");
        for (const body of everyLength.map(ofLength)) {
          expect(await juce.ask(`set ${resource} ${hexOf(body)}`, "result")).toBe("200 -");
          expect(held).toEqual(valueIn(body));
          expect(await juce.news("update")).toBe(hexOf(body));
          expect(await juce.ask(`get ${resource}`, "result")).toBe(`200 ${hexOf(body)}`);
        }
        await responder.close();
        expect([errors, await juce.news("subscription")]).toEqual([[], "ended"]);
      });
    },
  );

  test("cuts its replies just as the juce preset does", async () => {
    await using juce = startJuce();
    const real = await asking(juce);
    const [near, far] = LoopbackTransport.createPair();
    const mock = new MockDevice(far, { preset: "juce" });
    const pe = new PEManager(new CIManager(near, options));
    const mocked = Array.fromAsync(near.received);
    for (const body of everyLength.map(bodies[0].ofLength)) {
      mock.peResponder.setResource("X-Text", bodies[0].valueIn(body));
      juce.order(`hold X-Text ${hexOf(body)}`);
      await Promise.all([pe.get("X-Text", mock.handle), real.pe.get("X-Text", real.device)]);
    }
    await near.shutdown();
    const cuts = (messages: Uint8Array[]) =>
      messages
        .filter((message) => message[4] === 0x35)
        .map((message) => `${parts(message).number}/${parts(message).count} ${message.length}`);
    expect(cuts(juce.said).join()).toContain("1/3 514,2/2 514,3/3 25");
    expect(cuts((await mocked).map(({ data }) => data))).toEqual(cuts(juce.said));
  });

  test("holds nothing open after more cancelled Sets than it has room for", async () => {
    await using juce = startJuce();
    const { pe, device } = await asking(juce);
    await pe.getCapabilities(device);
    const { onSend } = juce.transport;
    for (let round = 0; round < 6; round++) {
      const stop = new AbortController();
      juce.transport.onSend = (sent) => {
        onSend!(sent);
        if (sent.data[4] === 0x36 && parts(sent.data).number === 2) stop.abort();
      };
      const set = pe.setJSON("X-Text", "x".repeat(5000), device, { signal: stop.signal });
      expect((await failure(set)).code).toBe("cancelled");
    }
    await pe.setJSON("X-Text", "kept", device);
    expect([await pe.getJSON("X-Text", device), await juce.ask("count", "open")]).toEqual(["kept", "0 0"]);
  });

  test("fails only the call about a profile that it lacks", async () => {
    await using juce = startJuce();
    const { ci, device } = await asking(juce);
    const calls = [ORGAN, [1, 2, 3, 4, 5], ORGAN].map((id) => ci.enableProfile(id, device));
    const outcomes = calls.map((call) =>
      call.then(
        ({ enabled }) => enabled,
        ({ code }) => code,
      ),
    );
    expect(await Promise.all(outcomes)).toEqual([true, "nak", true]);
    expect((await ci.disableProfile(ORGAN, device)).enabled).toBe(false);
  });

  test("switches our profile", async () => {
    await using juce = startJuce();
    await serving(juce);
    expect(await juce.ask("enable 7e20010101", "profile")).toBe("7e20010101 1");
  });

  test("leaves us our MUID when it listens to two ports, neither named like its own", async () => {
    await using juce = startJuce(["In 1", "In 2"]);
    const { ci } = managerFor(juce);
    const [ours, theirs] = [ci.muid, Number(await juce.ask("muid", "muid"))];
    for (let round = 0; round < 3; round++) {
      expect(Number(await juce.ask("discover", "found"))).toBe(ours);
      expect(await ci.getProfiles(theirs)).toHaveLength(1);
    }
    expect(juce.said.filter((message) => message[4] === 0x7e)).toEqual([]);
  });
});
