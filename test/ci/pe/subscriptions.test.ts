import { describe, expect, test } from "bun:test";
import { ComputedResource, type PEManager } from "../../../src/ci";
import { failure, frame, THEM, US } from "../rig";
import { settle } from "../simulated-clock";
import { asking, chunk, connected, OK, parts, serving } from "./rig";

const accepted = (id: number, from = THEM) => chunk(0x39, id, { header: '{"status":200,"subscribeId":"sub1"}', from });
const update = (command: string, data = "") =>
  chunk(0x38, 9, { header: `{"command":"${command}","subscribeId":"sub1"}`, data });

async function everything(pe: PEManager) {
  return (await Array.fromAsync(pe.notifications)).map(({ command, value }) => [command, value]);
}

describe("as subscriber", () => {
  test("each kind of update is answered and reaches every loop, even one right behind the reply", async () => {
    const { pe, hear, sent } = await asking();
    const loops = [everything(pe), everything(pe)];
    const response = pe.subscribe("X-A", THEM, { resId: "a" });
    expect(parts((await sent())[0]).header).toBe('{"command":"start","resource":"X-A","resId":"a"}');
    const answers = await hear(accepted(0), update("full", '{"a":1}'));
    expect((await response).subscribeId).toBe("sub1");
    expect(pe.subscriptions).toEqual([{ subscribeId: "sub1", muid: THEM, resource: "X-A", resId: "a" }]);
    for (const next of [update("partial", '{"/a":2}'), update("notify"), update("end")])
      answers.push(...(await hear(next)));
    expect(answers).toEqual(Array(4).fill(chunk(0x39, 9, { header: OK, from: US, to: THEM })));
    expect(pe.subscriptions).toEqual([]);
    await pe.stop();
    const expected = [
      ["full", { a: 1 }],
      ["partial", { "/a": 2 }],
      ["notify", undefined],
      ["end", undefined],
    ];
    expect(await Promise.all(loops)).toEqual([expected, expected]);
  });

  test("an update that names __proto__, is not JSON or is for nobody gets 400, and the app is told to read again", async () => {
    const { pe, hear, errors } = await asking();
    const [stranger] = await hear(update("full", "1"));
    void pe.subscribe("X-A", THEM);
    await hear(accepted(0));
    const [polluting] = await hear(update("partial", '{"/__proto__/x":1}'));
    const [broken] = await hear(update("full", "{"));
    expect([stranger, polluting, broken].map((reply) => JSON.parse(parts(reply).header).status)).toEqual([
      400, 400, 400,
    ]);
    expect(errors[0]?.message).toBe('Device 0x1234567 was refused: the pointer "/__proto__/x" names a prototype');
    await hear(update("end"));
    await pe.stop();
    expect(await everything(pe)).toEqual([
      ["notify", undefined],
      ["notify", undefined],
      ["end", undefined],
    ]);
  });

  test("a reply without an id is an error, and a refusal is a response", async () => {
    const { pe, hear } = await asking();
    const [nameless, refused] = [failure(pe.subscribe("X-A", THEM)), pe.subscribe("X-B", THEM)];
    await hear(chunk(0x39, 0, { header: OK }), chunk(0x39, 1, { header: '{"status":405}' }));
    expect([(await nameless).code, (await refused).status, pe.subscriptions]).toEqual(["invalid-response", 405, []]);
  });

  test("two devices may choose the same id", async () => {
    const { pe, hear, meet, sent } = await asking();
    await meet({ from: 7 });
    for (const muid of [THEM, 7]) void pe.subscribe("X-A", muid);
    await hear(accepted(0), frame(0x31, [1, 0, 0], { from: 7 }));
    await hear(accepted(0, 7));
    expect([(await failure(pe.unsubscribe("sub1"))).code, (await failure(pe.unsubscribe("none"))).code]).toEqual([
      "ambiguous",
      "not-found",
    ]);
    void pe.unsubscribe(pe.subscriptions[1]!);
    expect(await sent()).toEqual([
      chunk(0x38, 1, { header: '{"command":"end","subscribeId":"sub1"}', from: US, to: 7 }),
    ]);
    expect(pe.subscriptions).toMatchObject([{ muid: THEM }]);
  });

  test("a lost device ends its subscriptions with an error, and closing ends the stream", async () => {
    const { pe, hear, transport, ci } = await asking();
    void pe.subscribe("X-A", THEM);
    await hear(accepted(0));
    transport.removeMockSource("from A");
    await settle();
    await ci.close();
    expect(await Array.fromAsync(pe.notifications)).toMatchObject([
      { command: "end", error: { code: "device-not-found" } },
    ]);
  });

  test("stop waits no more than a second for a silent device", async () => {
    const { pe, hear, clock } = await asking();
    void pe.subscribe("X-A", THEM);
    await hear(accepted(0));
    await clock.run(pe.stop());
    expect([clock.now(), clock.foreground, pe.subscriptions]).toEqual([1000, 0, []]);
  });
});

describe("as publisher", () => {
  async function subscribed() {
    const rig = await serving();
    rig.responder.setResource("X-A", 0);
    expect((await rig.ask(0x38, '{"command":"start","resource":"X-A"}')).header).toBe(
      '{"status":200,"subscribeId":"s1"}',
    );
    return rig;
  }

  test("changes go out in order as full, partial, notify and end", async () => {
    const { pe, responder } = await connected();
    responder.setResource("X-A", { a: 0 });
    responder.registerResource(new ComputedResource("X-Time", () => 1, { canSubscribe: true }));
    for (const name of ["X-A", "X-Time"]) await pe.subscribe(name, THEM);
    responder.setResource("X-A", { a: 1 });
    await pe.setJSON("X-A", { "/a": 2 }, THEM, { partial: true });
    await pe.setJSON("X-A", { "/a": [3] }, THEM, { partial: true });
    await settle();
    responder.notify("X-Time");
    await settle();
    responder.removeResource("X-A");
    await settle();
    expect(responder.subscribers).toEqual([{ subscribeId: "s2", muid: US, resource: "X-Time", resId: undefined }]);
    await pe.stop();
    expect(responder.subscribers).toEqual([]);
    expect(await everything(pe)).toEqual([
      ["full", { a: 1 }],
      ["partial", { "/a": 2 }],
      ["full", { a: [3] }],
      ["notify", undefined],
      ["end", undefined],
    ]);
  });

  test("only the subscribers of an instance hear of it", async () => {
    const { pe, responder } = await connected();
    for (const resId of ["1", "2"]) responder.setResource("X-A", 0, { resId });
    await pe.subscribe("X-A", THEM, { channel: 1 });
    for (const resId of ["1", "2"]) responder.setResource("X-A", resId, { resId });
    await responder.close();
    await pe.stop();
    expect(await everything(pe)).toEqual([
      ["full", "2"],
      ["end", undefined],
    ]);
  });

  test("a subscriber that falls behind skips to the latest value", async () => {
    const { responder, transport, sent } = await subscribed();
    for (let value = 1; value <= 10_000; value++) responder.setResource("X-A", value);
    transport.onSend = ({ data }) => transport.simulateReceive(chunk(0x39, parts(data).id, { header: OK }), "from A");
    const updates = (await sent()).map(parts);
    expect(updates.length).toBeLessThanOrEqual(65);
    expect(updates.at(-1)).toMatchObject({ header: '{"command":"full","subscribeId":"s1"}', data: "10000" });
  });

  test("a subscriber that stays silent is tried three times, told that it has ended, and reported", async () => {
    const { responder, clock, sent, errors } = await subscribed();
    responder.setResource("X-A", 1);
    await clock.advance(20_000);
    const commands = (await sent())
      .filter((message) => message[4] === 0x38)
      .map((message) => JSON.parse(parts(message).header).command);
    expect(commands).toEqual(["full", "full", "full", "end"]);
    expect([responder.subscribers, errors.map(({ code }) => code), clock.foreground]).toEqual([[], ["timeout"], 0]);
  });

  test("a device may hold 256 subscriptions, and loses them when it leaves", async () => {
    const { pe, responder, host } = await connected();
    responder.setResource("X-A", 0);
    const responses = await Promise.all(Array.from({ length: 257 }, () => pe.subscribe("X-A", THEM)));
    expect([responder.subscribers.length, responses.at(-1)?.status]).toEqual([256, 343]);
    await host.close();
    await settle();
    expect(responder.subscribers).toEqual([]);
  });
});
