import { describe, expect, test } from "bun:test";
import { PEManager } from "../../../src/ci";
import { failure, frame, ours, outcome, THEM } from "../rig";
import { asking, chunk, getReply, OK, parts } from "./rig";

const gets = (messages: Uint8Array[]) => messages.filter((message) => message[4] === 0x34).map(parts);
const names = (messages: Uint8Array[]) => gets(messages).map(({ header }) => JSON.parse(header).resource);

describe("the queue", () => {
  test.each([
    [2, 4],
    [4, 2],
  ])(
    "with our limit of %d and the device's of %d, two are open and the rest wait in order",
    async (maxInflightPerDevice, simultaneous) => {
      const { pe, hear, sent } = await asking({ maxInflightPerDevice }, { simultaneous });
      const skipped = new AbortController();
      for (const name of ["X-1", "X-2", "X-3", "X-4", "X-5"]) {
        void failure(pe.get(name, THEM, { signal: name === "X-4" ? skipped.signal : undefined }));
      }
      skipped.abort();
      expect(names(await sent())).toEqual(["X-1", "X-2"]);
      expect(names(await hear(getReply(1, "")))).toEqual(["X-3"]);
      expect(names(await hear(getReply(0, "")))).toEqual(["X-5"]);
    },
  );

  test("two managers on one MUID never share a request id", async () => {
    const { pe, ci, sent } = await asking();
    for (const manager of [pe, new PEManager(ci)]) void manager.get("X-A", THEM);
    expect(gets(await sent()).map(({ id }) => id)).toEqual([0, 1]);
  });
});

describe("time-outs", () => {
  test("count from when the request has been written", async () => {
    const { pe, clock, transport } = await asking({ retries: 0 });
    transport.onSend = () => clock.sleep(5000);
    const error = await clock.run(failure(pe.set("X-A", "x".repeat(600), THEM, { timeoutMs: 100 })));
    expect([error.message, clock.now()]).toEqual(["X-A: Device 0x1234567 did not answer within 100 ms", 10_100]);
  });

  test("start again with each chunk, also for a younger request that waits behind it", async () => {
    const { pe, clock, hear } = await asking({ retries: 0 });
    const values = Promise.all([pe.getJSON("X-A", THEM), pe.getJSON("X-B", THEM)]);
    for (const number of [1, 2, 3]) {
      await clock.advance(2900);
      await hear(chunk(0x35, 0, { header: number === 1 ? OK : "", data: "1", number, count: 3 }));
    }
    await hear(getReply(1, "2"));
    expect(await values).toEqual([111, 2]);
  });

  test.each([
    ["ACK", frame(0x7d, outcome(0x34, 0x10, 30))],
    ["Notify", chunk(0x3f, 0, { header: '{"status":100}' })],
  ])("are extended by an %s, but not for ever", async (_, wait) => {
    const { pe, clock, hear } = await asking({ retries: 0 });
    let failedAt = 0;
    void failure(pe.get("X-A", THEM)).then(() => (failedAt = clock.now()));
    for (let round = 0; round < 40; round++) {
      await hear(wait);
      await clock.advance(5000);
    }
    expect(failedAt).toBe(31 * 5000 + 6000);
  });
});

describe("retries", () => {
  test("a lost chunk earns NAK 21, and the read is repeated under a new id", async () => {
    const { pe, hear, sent } = await asking();
    const value = pe.getJSON("X-A", THEM);
    await sent();
    const [nak, again] = await hear(
      chunk(0x35, 0, { header: OK, data: "1", count: 3 }),
      chunk(0x35, 0, { data: "3", number: 3, count: 3 }),
    );
    expect([nak, parts(again).id]).toEqual([ours(0x7f, outcome(0x35, 0x21, 0, [0, 1, 0, 0, 0])), 1]);
    await hear(getReply(1, "123"));
    expect(await value).toBe(123);
  });

  test("a busy device is asked three times, with growing pauses, and its last answer is returned", async () => {
    const { pe, clock, transport } = await asking();
    const times: number[] = [];
    transport.onSend = ({ data }) => {
      times.push(clock.now());
      transport.simulateReceive(getReply(parts(data).id, "", '{"status":343}'), "from A");
    };
    expect(await clock.run(pe.get("X-A", THEM))).toMatchObject({ status: 343, isError: true });
    expect(times).toEqual([0, 250, 750]);
  });

  test("a busy NAK sets the pause", async () => {
    const { pe, clock, hear, sent } = await asking();
    void pe.get("X-A", THEM);
    await hear(frame(0x7f, outcome(0x34, 0x43, 20)));
    await clock.advance(1999);
    expect(await sent()).toEqual([]);
    await clock.advance(1);
    expect(gets(await sent())).toHaveLength(1);
  });

  test("silence is tried three times for a read, and once for a write", async () => {
    const { pe, clock, sent } = await asking();
    const errors = await clock.run(Promise.all([pe.get("X-A", THEM), pe.set("X-A", "1", THEM)].map(failure)));
    expect(errors.map(({ code }) => code)).toEqual(["timeout", "timeout"]);
    expect((await sent()).map((message) => message[4]).filter((subId) => subId !== 0x7f)).toEqual([
      0x34, 0x36, 0x34, 0x34,
    ]);
  });
});

describe("request ids", () => {
  test("a late reply answers none of the next 1,000 requests", async () => {
    const { pe, clock, transport } = await asking({ retries: 0 });
    await clock.run(failure(pe.get("X-Slow", THEM)));
    await clock.advance(60_000);
    const ids = new Set<number>();
    transport.onSend = ({ data }) => {
      ids.add(parts(data).id);
      transport.simulateReceive(getReply(parts(data).id, '"fresh"'), "from A");
    };
    for (let count = 0; count < 1000; count++) await pe.get("X-A", THEM);
    expect([ids.size, ids.has(0)]).toEqual([127, false]);

    transport.simulateReceive(getReply(0, '"stale"'), "from A");
    for (let count = 0; count < 200; count++) expect(await pe.getJSON("X-A", THEM)).toBe("fresh");
    expect(ids.size).toBe(128);
  });

  test("300 time-outs in a row leak none", async () => {
    const { pe, clock } = await asking({ retries: 0 });
    const errors = await clock.run(Promise.all(Array.from({ length: 300 }, () => failure(pe.get("X-A", THEM)))));
    expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(["timeout"]));
  });

  test("while all 128 may still be answered, a request waits for one and then gives up", async () => {
    const { pe, clock, sent, hear } = await asking();
    for (let count = 0; count < 128; count++) {
      const controller = new AbortController();
      void failure(pe.get("X-A", THEM, { signal: controller.signal }));
      await sent();
      controller.abort();
    }
    expect(await clock.run(failure(pe.get("X-A", THEM, { timeoutMs: 100 })))).toMatchObject({
      code: "request-id-exhausted",
    });
    const patient = pe.getJSON("X-A", THEM);
    await clock.advance(2900);
    await hear(getReply(0, "1"));
    expect(await patient).toBe(1);
  });
});
