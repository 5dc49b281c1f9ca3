import { describe, expect, test } from "bun:test";
import { PEManager } from "../../../src/ci";
import { encodeBody } from "../../../src/ci/pe/encoding";
import { describeWith } from "../../support/needs";
import { ascii, bytes, EVERYONE, failure, frame, ours, outcome, scripted, THEM, US, u28 } from "../rig";
import { needsVectors, vector } from "../vectors";
import { asking, chunk, getReply, OK, parts, sevenBitSchema } from "./rig";

describeWith(needsVectors, "Property Exchange with recorded devices", () => {
  test("we take the Workbench's side of its exchange with AM_MIDI2.0Lib", async () => {
    const { ci, hear, sent, meet } = scripted();
    await meet();
    const pe = new PEManager(ci);
    const device = { muid: THEM, destinationId: "to A" };
    const list = pe.getResourceList(device);
    expect(await sent()).toEqual([ours(0x30, [8, 0, 0])]);
    expect(await hear(vector("live-peCapabilitiesReply"))).toEqual([vector("live-peGet")]);
    await hear(vector("live-peGetReply-1of2"), vector("live-peGetReply-2of2"));
    expect(await list).toMatchObject([{ resource: "DeviceInfo", canGet: true, canSet: "none" }]);

    const set = pe.set("X-Name", '"Beat \\u266A"', device);
    expect(await sent()).toEqual([vector("live-peSet-escaped")]);
    await hear(vector("live-peSetReply"));
    expect((await set).status).toBe(200);
  });
});

describe("requests", () => {
  test.each([
    [{ resId: "factory", offset: 20, limit: 10 }, '{"resource":"X-A","resId":"factory","offset":20,"limit":10}'],
    [{ limit: 5 }, '{"resource":"X-A","offset":0,"limit":5}'],
    [{ channel: 0 }, '{"resource":"X-A","resId":"1"}'],
    [
      { resId: "é", encoding: "zlib+Mcoded7" as const },
      '{"resource":"X-A","resId":"\\u00e9","mutualEncoding":"zlib+Mcoded7"}',
    ],
  ])("the options %j make their header", async (options, header) => {
    const { pe, sent } = await asking();
    void pe.get("X-A", THEM, options);
    expect(parts((await sent())[0])).toEqual({ subId: 0x34, id: 0, header, count: 1, number: 1, data: "" });
  });

  test("a partial set, text and eight-bit bytes are each declared and encoded", async () => {
    const { pe, sent } = await asking({ maxInflightPerDevice: 3 });
    void pe.setJSON("X-A", { "/name": "♪" }, THEM, { partial: true });
    void pe.set("State", bytes("81 82 83"), THEM, { mediaType: "application/octet-stream" });
    expect((await sent()).map(parts)).toMatchObject([
      { header: '{"resource":"X-A","setPartial":true}', data: '{"/name":"\\u266a"}' },
      {
        header: '{"resource":"State","mutualEncoding":"Mcoded7","mediaType":"application/octet-stream"}',
        data: "\x70\x01\x02\x03",
      },
    ]);
  });

  test("a long set fills each chunk to the device's size, with the header in the first", async () => {
    const { pe, sent } = await asking();
    void pe.set("X-A", "x".repeat(1000), THEM);
    const messages = await sent();
    expect(messages.map(({ length }) => length)).toEqual([512, 512, 66]);
    expect(messages.map(parts)).toMatchObject([
      { header: '{"resource":"X-A"}', number: 1, count: 3 },
      { header: "", number: 2 },
      { number: 3 },
    ]);
  });

  test.each([
    [{ channel: 16 }, "channel must be an integer from 0 to 15, not 16"],
    [{ channel: 1, resId: "a" }, "Give resId or channel, not both"],
    [{ offset: 3 }, "limit must be an integer"],
    [{ resId: "x".repeat(37) }, "resId must be at most 36 characters long"],
    [{ timeoutMs: Number.NaN }, "timeoutMs must be a number"],
  ])("the options %j are refused", async (options, message) => {
    const { pe } = await asking();
    expect(await failure(pe.get("X-A", THEM, options))).toMatchObject({
      code: "invalid-argument",
      message: expect.stringContaining(message),
    });
  });

  test("a value that is wrong is refused before anything is sent", async () => {
    const { pe, sent } = await asking();
    const calls = [
      pe.setJSON("X-A", 200, THEM, { schema: sevenBitSchema }),
      pe.setJSON("X-A", { "/__proto__/x": 1 }, THEM, { partial: true }),
      pe.setJSON("X-A", undefined, THEM),
      pe.set("X-A", bytes("80"), THEM, { encoding: "ASCII" }),
      pe.get("X-A", undefined as never),
    ];
    for (const error of await Promise.all(calls.map(failure))) expect(error.code).toBe("invalid-argument");
    expect(await sent()).toEqual([]);
  });

  test("a device that ignores the capabilities inquiry gets one request at a time", async () => {
    const { ci, meet, clock, sent } = scripted();
    await meet();
    const pe = new PEManager(ci);
    for (const name of ["X-A", "X-B"]) void pe.get(name, THEM);
    await clock.advance(3000);
    expect((await sent()).map((message) => message[4])).toEqual([0x30, 0x34]);
  });
});

describe("replies", () => {
  test("a response has every field, whatever its status", async () => {
    const { pe, hear } = await asking();
    const [found, missing] = [pe.get("X-A", THEM), pe.get("X-B", THEM)];
    const body = [0x30, 0x22, 0x43, 0x29, 0x22];
    await hear(
      chunk(0x35, 0, { header: '{ "mutualEncoding": "Mcoded7", "status": "200" }', data: body }),
      getReply(1, "", '{"status":404}'),
    );
    expect(await found).toEqual({
      status: 200,
      header: { status: 200, mutualEncoding: "Mcoded7" },
      body: Uint8Array.from(body),
      decodedBody: bytes("22 C3 A9 22"),
      bodyString: '"é"',
      isSuccess: true,
      isError: false,
      subscribeId: undefined,
    });
    expect(await missing).toMatchObject({ status: 404, isSuccess: false, isError: true });
  });

  test("interleaved replies, repeated chunks and an unknown or changing count are joined", async () => {
    const { pe, hear, clock } = await asking();
    const values = Promise.all([pe.getJSON("X-A", THEM), pe.getJSON("X-B", THEM)]);
    await hear(
      chunk(0x35, 1, { header: OK, data: "[1,", number: 1, count: 0 }),
      chunk(0x35, 0, { header: OK, data: '"a', number: 1, count: 5 }),
      chunk(0x35, 1, { data: "2,", number: 2, count: 0 }),
      chunk(0x35, 1, { data: "2,", number: 2, count: 0 }),
      chunk(0x35, 0, { data: 'b"', number: 2, count: 2 }),
      chunk(0x35, 1, { data: "3]", number: 3, count: 3 }),
    );
    expect(await clock.run(values)).toEqual(["ab", [1, 2, 3]]);
  });

  test("a reply without data may be numbered 0 of 0", async () => {
    const { pe, hear } = await asking();
    const set = pe.set("X-A", "1", THEM);
    await hear(chunk(0x37, 0, { header: OK, number: 0, count: 0 }));
    expect((await set).isSuccess).toBe(true);
  });

  test("a schema types the value or says what is wrong with it", async () => {
    const { pe, hear } = await asking();
    const read = () => pe.getJSON("X-A", THEM, { schema: sevenBitSchema });
    const [good, bad] = [read(), failure(read())];
    await hear(getReply(0, "100"), getReply(1, "200"));
    expect(await good).toBe(100);
    expect(await bad).toMatchObject({
      code: "invalid-response",
      message: "X-A: the value does not fit the schema (/level: too loud)",
    });
  });

  test("the standard resources are read leniently, with their defaults", async () => {
    const { pe, hear } = await asking({ maxInflightPerDevice: 4 });
    const all = Promise.all([
      pe.getDeviceInfo(THEM),
      pe.getResourceList(THEM),
      pe.getChannelList(THEM),
      failure(pe.getProgramList(THEM, { limit: 1 })),
    ]);
    await hear(
      getReply(0, '{"productName":"Synth","version":2,"x-own":1}'),
      getReply(1, '[{"resource":"ProgramList"},{"resource":"X-A","canSet":true,"canSubscribe":"true"}]'),
      getReply(2, '[{"title":"Drums","channel":10}]'),
      getReply(3, '[{"title":"Piano","bankPC":[0,0]}]'),
    );
    expect(await all).toMatchObject([
      { model: "Synth", version: "2", "x-own": 1 },
      [
        { requireResId: true, canPaginate: true, encodings: ["ASCII"] },
        { canSet: "full", canSubscribe: true },
      ],
      [{ title: "Drums", channel: 9 }],
      { code: "invalid-response", message: "ProgramList: entry 0 has a bankPC of the wrong form" },
    ]);
  });

  test.each([
    ["sends shorter pages than asked for", (offset: number) => [`[${offset}]`, ',"totalCount":3'], [[0], [1], [2]]],
    ["gives no total", (offset: number) => [offset === 0 ? "[0,1]" : "[2]", ""], [[0, 1], [2]]],
    ["ignores pages", () => ["[0,1]", ""], [[0, 1]]],
  ])("paging ends with a device that %s", async (_, page, expected) => {
    const { pe, transport } = await asking();
    transport.onSend = ({ data }) => {
      const { id, header } = parts(data);
      const [list, total] = page(JSON.parse(header).offset);
      transport.simulateReceive(getReply(id, list!, `{"status":200${total}}`), "from A");
    };
    expect(await Array.fromAsync(pe.pages("X-A", THEM, { limit: 2 }))).toEqual(expected);
  });
});

describe("errors", () => {
  const bomb = encodeBody(new Uint8Array(100_000), "zlib+Mcoded7");

  test.each([
    ["device-error", "X-A: the device answered 403 (locked)", getReply(0, "", '{"status":403,"message":"locked"}')],
    ["invalid-response", "the header is not JSON", getReply(0, "", "{")],
    ["invalid-response", "the reply has no status", getReply(0, "", "{}")],
    ["invalid-response", "the body is not JSON", getReply(0, "{")],
    [
      "invalid-response",
      'the encoding "gzip" is not supported',
      getReply(0, "1", '{"status":200,"mutualEncoding":"gzip"}'),
    ],
    [
      "invalid-response",
      "not valid zlib data",
      getReply(0, "abcdef", '{"status":200,"mutualEncoding":"zlib+Mcoded7"}'),
    ],
    ["invalid-response", "the data of peGetReply needs 99 bytes", frame(0x35, [0, 0, 0, 1, 0, 1, 0, 99, 0])],
    ["invalid-response", "the device gave up", chunk(0x35, 0, { number: 0, count: 3 })],
    [
      "limit-exceeded",
      "inflates past the limit of 1000 bytes",
      chunk(0x35, 0, { header: '{"status":200,"mutualEncoding":"zlib+Mcoded7"}', data: bomb }),
    ],
    ["limit-exceeded", "goes on past the limit of 1000 bytes", getReply(0, "1".repeat(1001))],
    ["nak", "refused with NAK 01: message not supported", frame(0x7f, outcome(0x34, 1))],
    ["nak", "refused with a NAK", frame(0x7f, [], { version: 1 })],
    ["timeout", "says that it timed out", chunk(0x3f, 0, { header: '{"status":408}' })],
  ])("%s (%s) fails one request, and the other carries on", async (code, message, reply) => {
    const { pe, hear } = await asking({ retries: 0, maxBodyBytes: 1000 });
    const [bad, good] = [failure(pe.getJSON("X-A", THEM)), pe.getJSON("X-B", THEM)];
    await hear(reply, getReply(1, "7"));
    expect(await bad).toMatchObject({
      name: "PEError",
      code,
      resource: "X-A",
      message: expect.stringContaining(message),
    });
    expect(await good).toBe(7);
  });

  test("an endless reply is cut off at the last chunk number", async () => {
    const { pe, hear } = await asking();
    const pending = failure(pe.get("X-A", THEM));
    const sent = await hear(
      ...Array.from({ length: 16_383 }, (_, index) => chunk(0x35, 0, { number: index + 1, count: 0 })),
    );
    expect(await pending).toMatchObject({ code: "limit-exceeded" });
    expect(sent.at(-1)).toEqual(ours(0x7f, outcome(0x34, 0x20, 1)));
  });

  test("an unknown device, a failing port and a shut transport each have their code", async () => {
    const { pe, transport } = await asking();
    for (const unknown of [5, { muid: THEM, destinationId: "nowhere" }]) {
      expect(await failure(pe.get("X-A", unknown))).toMatchObject({ code: "device-not-found" });
    }
    transport.sendFailure = new Error("no cable");
    expect(await failure(pe.get("X-A", THEM))).toMatchObject({
      code: "transport-error",
      cause: { code: "send-failed" },
    });
    transport.sendFailure = undefined;
    const pending = failure(pe.get("X-A", THEM));
    await transport.shutdown();
    expect(await pending).toMatchObject({ code: "transport-error" });
  });

  test("a device that vanishes fails its open and queued requests at once", async () => {
    const { pe, hear, clock } = await asking();
    const pending = Promise.all([1, 2, 3].map(() => failure(pe.get("X-A", THEM))));
    await hear(frame(0x7e, u28(THEM), { to: EVERYONE }));
    expect((await pending).map(({ code }) => code)).toEqual(Array(3).fill("device-not-found"));
    expect([clock.now(), clock.foreground]).toEqual([0, 0]);
  });

  test.each([
    [2, ours(0x7f, outcome(0x34, 0x20, 1))],
    [1, chunk(0x3f, 0, { header: '{"status":144}', from: US, to: THEM })],
  ])("aborting tells a version %d device to stop", async (version, message) => {
    const { pe, sent } = await asking({}, { version });
    const controller = new AbortController();
    const pending = failure(pe.get("X-A", THEM, { signal: controller.signal }));
    await sent();
    controller.abort("enough");
    expect(await pending).toMatchObject({ code: "cancelled", cause: "enough" });
    expect(await sent()).toEqual([message]);
  });

  test("stop cancels what is pending and refuses more until start", async () => {
    const { pe, hear, sent, clock } = await asking();
    const pending = Promise.all([1, 2, 3].map(() => failure(pe.get("X-A", THEM))));
    await sent();
    await pe.stop();
    expect((await pending).map(({ code }) => code)).toEqual(Array(3).fill("cancelled"));
    expect([(await failure(pe.get("X-A", THEM))).code, clock.foreground]).toEqual(["closed", 0]);
    pe.start();
    const value = pe.getJSON("X-A", THEM);
    await hear(getReply(2, "1"));
    expect(await value).toBe(1);
  });
});

describe("flow control", () => {
  const next = (subId: number, id: number, number: number) => outcome(subId, 0x11, 0, [id, number, 0, 0, 0]);

  test("a get acknowledges each chunk and asks again after a gap", async () => {
    const { pe, hear, sent } = await asking();
    const value = pe.getJSON("X-A", THEM, { flowControl: true });
    expect(parts((await sent())[0]).header).toBe('{"resource":"X-A","flowControl":true}');
    const part = (number: number) =>
      chunk(0x35, 0, { header: number === 1 ? OK : "", data: ascii(`${number}`), number, count: 3 });
    expect(await hear(part(1))).toEqual([ours(0x7d, next(0x34, 0, 1))]);
    expect(await hear(part(3))).toEqual([ours(0x7f, outcome(0x34, 0x12, 0, [0, 1, 0, 0, 0]))]);
    expect(await hear(part(2), part(3))).toEqual([2, 3].map((number) => ours(0x7d, next(0x34, 0, number))));
    expect(await value).toBe(123);
  });

  test("a set that the device demands it for waits for each acknowledgement, repeats three times and gives up", async () => {
    const { pe, hear, sent, clock } = await asking();
    const pending = failure(pe.set("X-A", "x".repeat(1000), THEM));
    await sent();
    const numbers = (messages: Uint8Array[]) => messages.map((message) => parts(message).number);
    expect(numbers(await hear(chunk(0x37, 0, { header: '{"status":407}' })))).toEqual([1]);
    expect(numbers(await hear(frame(0x7d, next(0x36, 1, 1))))).toEqual([2]);
    expect(await clock.run(pending)).toMatchObject({
      code: "timeout",
      message: "X-A: Device 0x1234567 did not acknowledge chunk 2",
    });
    const rest = await sent();
    expect([numbers(rest.filter((message) => message[4] === 0x36)), rest.at(-2)]).toEqual([
      [2, 2, 2, 0],
      ours(0x7f, outcome(0x36, 0x20, 1, [1, 0, 0, 0, 0])),
    ]);
  });
});
