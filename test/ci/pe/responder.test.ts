import { describe, expect, test } from "bun:test";
import {
  ComputedResource,
  InMemoryResource,
  ListResource,
  PEError,
  PEResponder,
  StaticResource,
} from "../../../src/ci";
import { encodeBody } from "../../../src/ci/pe/encoding";
import { describeWith } from "../../support/needs";
import { failure, frame, ours, outcome, scripted, THEM, US } from "../rig";
import { needsVectors, vector } from "../vectors";
import { chunk, connected, OK, parts, serving, sevenBitSchema } from "./rig";

const statusOf = ({ header }: { header: string }) => JSON.parse(header).status;
const never = () => new Promise<never>(() => {});

describeWith(needsVectors, "a responder with recorded initiators", () => {
  test("we take AM_MIDI2.0Lib's side of its exchange with the Workbench", async () => {
    const { ci, hear } = scripted({}, ["A"], [THEM]);
    const responder = new PEResponder(ci, { simultaneousRequests: 2 });
    expect(await hear(ours(0x30, [1, 0, 0]))).toEqual([vector("live-peCapabilitiesReply")]);
    const [list] = await hear(vector("live-peGet"));
    expect(JSON.parse(parts(list).data)).toMatchObject([{ resource: "DeviceInfo" }]);

    const name = new InMemoryResource("X-Name", "");
    responder.registerResource(name);
    expect(await hear(vector("live-peSet-escaped"))).toEqual([vector("live-peSetReply")]);
    expect(name.read()).toBe("Beat ♪");
  });

  test("MIDI2Kit's short Get is answered with the framing of KORG's reply", async () => {
    const { ci, hear } = scripted({ ciVersion: "1.1" }, ["A"], [0xa46c34e]);
    new PEResponder(ci);
    const [reply] = await hear(vector("midi2kit-short-get"));
    const upToDataLength = 35;
    expect(reply?.subarray(0, upToDataLength)).toEqual(vector("korg-get-reply-prefix").subarray(0, upToDataLength));
  });
});

describe("what is served", () => {
  test("DeviceInfo and ResourceList come by themselves, and the list leaves out defaults", async () => {
    const { responder, ask } = await serving({ deviceInfo: { model: "Loom" } }, { maxSysEx: 2048 });
    responder.registerResource(new ListResource("ProgramList", []));
    responder.setResource("X-A", 1);
    const encodings = ["ASCII", "Mcoded7", "zlib+Mcoded7"];
    expect(JSON.parse((await ask(0x34, '{"resource":"ResourceList"}')).data)).toEqual([
      { resource: "DeviceInfo", encodings },
      { resource: "ProgramList", encodings },
      { resource: "X-A", canSet: "partial", canSubscribe: true, encodings, schema: { title: "X-A" } },
    ]);
    const info = JSON.parse((await ask(0x34, '{"resource":"DeviceInfo"}')).data);
    expect(info).toMatchObject({ manufacturerId: [0x7d, 0, 0], model: "Loom", version: "0.0.0.0" });
  });

  test("a page comes with the total, after the status", async () => {
    const { responder, ask } = await serving();
    responder.registerResource(new ListResource("X-List", { a: [0, 1, 2, 3, 4] }, { requireResId: true }));
    expect(await ask(0x34, '{"resource":"X-List","resId":"a","offset":3,"limit":5}')).toMatchObject({
      header: '{"status":200,"totalCount":5}',
      data: "[3,4]",
    });
  });

  test("chunks stay within the initiator's size, down to the smallest, refusals included", async () => {
    const { responder, hear } = await serving({}, { maxSysEx: 128 });
    responder.setResource("X-A", "x".repeat(1000));
    const replies = await hear(
      chunk(0x34, 0, { header: '{"resource":"X-A"}' }),
      chunk(0x34, 1, { header: `{"resource":"${"\\u266a".repeat(50)}"}` }),
    );
    expect([replies.length, Math.max(...replies.map(({ length }) => length))]).toEqual([11, 128]);
  });

  test.each(["ASCII", "Mcoded7", "zlib+Mcoded7"] as const)("100 kB of text goes both ways in %s", async (encoding) => {
    const { pe, responder } = await connected();
    const value = Array.from({ length: 6000 }, (_, index) => `Größe ${index} 🎹`);
    responder.setResource("X-A", null);
    await pe.setJSON("X-A", value, THEM, { encoding });
    const response = await pe.get("X-A", THEM, { encoding });
    expect([response.header.mutualEncoding ?? "ASCII", JSON.parse(response.bodyString!)]).toEqual([encoding, value]);
  });

  test("bytes go both ways with their media type", async () => {
    const { pe, responder } = await connected();
    const state = Uint8Array.from({ length: 3000 }, (_, index) => index * 7);
    responder.setResource("State", new Uint8Array(), { resId: "full" });
    await pe.set("State", state, THEM, { resId: "full", mediaType: "application/octet-stream" });
    expect(await pe.get("State", THEM, { resId: "full" })).toMatchObject({
      header: { mediaType: "application/octet-stream", mutualEncoding: "Mcoded7" },
      decodedBody: state,
      bodyString: undefined,
    });
  });

  test("text of another media type than JSON goes both ways as UTF-8", async () => {
    const { pe, responder } = await connected();
    const plain = { mediaType: "text/plain" };
    responder.registerResource(new InMemoryResource("X-Notes", "Flûte", plain));
    expect(await pe.get("X-Notes", THEM)).toMatchObject({ header: plain, bodyString: "Flûte" });
    await pe.set("X-Notes", "Célesta", THEM, plain);
    expect(await pe.get("X-Notes", THEM)).toMatchObject({ header: plain, bodyString: "Célesta" });
  });

  test("partial sets of a slow computed resource take turns, so that none is lost", async () => {
    const { pe, responder, clock } = await connected();
    let value: unknown = { a: 0, b: 0 };
    async function write(next: unknown) {
      await clock.sleep(10);
      value = next;
    }
    responder.registerResource(new ComputedResource("X-A", () => value, { canSet: "partial", write }));
    const changes: unknown[] = [];
    responder.on("set", (change) => changes.push(change));
    await clock.run(
      Promise.all(["/a", "/b"].map((pointer) => pe.setJSON("X-A", { [pointer]: 1 }, THEM, { partial: true }))),
    );
    expect(changes.at(-1)).toEqual({ resource: "X-A", resId: undefined, muid: US, value: { a: 1, b: 1 } });
  });

  test.each(["1.1", "1.2"] as const)("a slow resource keeps a version %s initiator waiting", async (ciVersion) => {
    const { pe, responder, clock } = await connected({ ciVersion }, { retries: 0 });
    responder.registerResource(new ComputedResource("X-Slow", () => clock.sleep(20_000).then(() => 1)));
    expect(await clock.run(pe.getJSON("X-Slow", THEM))).toBe(1);
  });

  test("a resource that never answers is given up", async () => {
    const { pe, responder, clock } = await connected({}, { retries: 0 });
    responder.registerResource(new ComputedResource("X-Stuck", never));
    expect(await clock.run(failure(pe.get("X-Stuck", THEM)))).toMatchObject({ code: "nak", nak: { statusCode: 0x20 } });
    expect(clock.foreground).toBe(0);
  });

  test("MIDI2Kit's undeclared Mcoded7 is understood", async () => {
    const { responder, ask } = await serving();
    responder.setResource("X-A", 0);
    await ask(0x36, '{"resource":"X-A"}', [0, 0x34, 0x32]);
    expect((await ask(0x34, '{"resource":"X-A"}')).data).toBe("42");
  });
});

describe("what is refused", () => {
  const bomb = encodeBody(new Uint8Array(100_000), "zlib+Mcoded7");

  test.each([
    [400, 0x34, "{", ""],
    [400, 0x34, "{}", ""],
    [404, 0x34, '{"resource":"X-None"}', ""],
    [400, 0x34, '{"resource":"X-Each"}', ""],
    [404, 0x34, '{"resource":"X-Each","resId":"__proto__"}', ""],
    [404, 0x36, '{"resource":"X-Each","resId":"new"}', "1"],
    [400, 0x34, '{"resource":"ResourceList","offset":-1,"limit":1}', ""],
    [415, 0x34, '{"resource":"X-A","mutualEncoding":"gzip"}', ""],
    [415, 0x36, '{"resource":"X-A","mediaType":"image/png"}', "1"],
    [406, 0x34, '{"resource":"X-A","flowControl":true}', ""],
    [405, 0x36, '{"resource":"X-Fixed"}', "1"],
    [405, 0x36, '{"resource":"X-Level","setPartial":true}', '{"":1}'],
    [405, 0x38, '{"command":"start","resource":"X-Fixed"}', ""],
    [400, 0x38, '{"command":"end","subscribeId":"none"}', ""],
    [400, 0x36, '{"resource":"X-A"}', "{"],
    [400, 0x36, '{"resource":"X-Level"}', "200"],
    [400, 0x36, '{"resource":"X-A","setPartial":true}', '{"/a":2,"/__proto__/polluted":1}'],
    [400, 0x36, '{"resource":"X-A","setPartial":true}', '{"/a":2,"/typo":1}'],
    [413, 0x36, '{"resource":"X-A"}', "1".repeat(301)],
    [413, 0x36, '{"resource":"X-A","mutualEncoding":"zlib+Mcoded7"}', bomb],
    [341, 0x34, '{"resource":"X-Loading"}', ""],
    [500, 0x34, '{"resource":"X-Broken"}', ""],
  ])("status %d answers %d %s, and nothing changes", async (status, subId, header, data) => {
    const { responder, ask } = await serving({ maxBodyBytes: 300 });
    responder.setResource("X-A", { a: 1 });
    responder.setResource("X-Each", 1, { resId: "one" });
    responder.registerResource(new StaticResource("X-Fixed", 1));
    responder.registerResource(new InMemoryResource("X-Level", 1, { canSet: "full", schema: sevenBitSchema }));
    responder.registerResource(
      new ComputedResource("X-Loading", () => Promise.reject(new PEError("device-error", "loading", { status: 341 }))),
    );
    responder.registerResource(new ComputedResource("X-Broken", () => Promise.reject(new Error("oops"))));
    expect(JSON.parse((await ask(subId, header, data)).header)).toEqual({
      status,
      message: expect.stringMatching(/\w/),
    });
    expect(await ask(0x34, '{"resource":"X-A"}')).toMatchObject({ header: OK, data: '{"a":1}' });
  });

  test("requests past the declared number get 343, and a cancelled one frees its place", async () => {
    const { responder, hear, ask } = await serving({ simultaneousRequests: 1 });
    responder.registerResource(new ComputedResource("X-Stuck", never));
    await hear(chunk(0x34, 0, { header: '{"resource":"X-Stuck"}' }));
    expect(statusOf(await ask(0x34, '{"resource":"DeviceInfo"}'))).toBe(343);
    await hear(chunk(0x3f, 0, { header: '{"status":144}' }));
    expect(statusOf(await ask(0x34, '{"resource":"DeviceInfo"}'))).toBe(200);
  });

  test("a set with a gap gets one NAK 21, one that stalls NAK 20, and each of them, or one given up, gets 400", async () => {
    const { responder, hear, clock, sent } = await serving();
    responder.setResource("X-A", 0);
    const part = (id: number, number: number) =>
      chunk(0x36, id, { header: number === 1 ? '{"resource":"X-A"}' : "", data: "1", number, count: 4 });
    const refusal = ([nak, ...replies]: Uint8Array[]) => [nak, replies.map(parts).map(statusOf)];
    await clock.advance(1000);
    await sent();
    expect(refusal(await hear(part(0, 1), part(0, 3), part(0, 4)))).toEqual([
      ours(0x7f, outcome(0x36, 0x21, 0, [0, 1, 0, 0, 0])),
      [400],
    ]);
    expect(statusOf(parts((await hear(part(1, 1), part(1, 0)))[0]))).toBe(400);
    await hear(part(2, 1));
    await clock.advance(3000);
    expect(refusal(await sent())).toEqual([ours(0x7f, outcome(0x36, 0x20, 0, [2, 0, 0, 0, 0])), [400]]);
  });

  test("the app's own mistakes are named", async () => {
    const { responder, ci } = await serving();
    expect(() => new PEResponder(ci)).toThrow("already has a PEResponder");
    expect(() => responder.setResource("DeviceInfo", {})).toThrow("not an in-memory resource");
    expect(() => responder.setResource("X-A", { big: 1n })).toThrow("cannot be written as JSON");
    expect(() => responder.notify("X-None")).toThrow('There is no resource "X-None"');
    expect(() => new ComputedResource("X-A", () => 1, { canSet: "full" })).toThrow('needs "write"');
  });

  test("a closed responder answers with a NAK", async () => {
    const { pe, responder } = await connected();
    await responder.close();
    expect(await failure(pe.getDeviceInfo(THEM))).toMatchObject({ code: "nak", nak: { statusCode: 1 } });
  });
});

describe("flow control", () => {
  const details = (number: number) => [0, number, 0, 0, 0];

  test("a reply waits for each acknowledgement and goes back when asked", async () => {
    const { responder, hear, clock } = await serving();
    responder.registerResource(new StaticResource("X-A", "x".repeat(1000), { flowControl: true }));
    const after = async (message: Uint8Array) => (await hear(message)).map((reply) => parts(reply).number);
    expect(await after(chunk(0x34, 0, { header: '{"resource":"X-A","flowControl":true}' }))).toEqual([1]);
    expect(await after(frame(0x7d, outcome(0x34, 0x11, 0, details(1))))).toEqual([2]);
    expect(await after(frame(0x7f, outcome(0x34, 0x12, 0, details(1))))).toEqual([2]);
    expect(await after(frame(0x7d, outcome(0x34, 0x11, 0, details(2))))).toEqual([3]);
    expect(await after(frame(0x7d, outcome(0x34, 0x11, 0, details(3))))).toEqual([]);
    expect(clock.foreground).toBe(0);
  });

  test("each chunk of a set but the last is acknowledged", async () => {
    const { responder, hear } = await serving();
    responder.registerResource(new InMemoryResource("X-A", 0, { flowControl: true }));
    const first = chunk(0x36, 0, { header: '{"resource":"X-A","flowControl":true}', data: "1", count: 2 });
    expect(await hear(first)).toEqual([ours(0x7d, outcome(0x36, 0x11, 0, details(1)))]);
    expect((await hear(chunk(0x36, 0, { data: "2", number: 2, count: 2 }))).map(parts)).toMatchObject([
      { subId: 0x37, header: OK },
    ]);
  });
});
