import { describe, expect, test } from "bun:test";
import { codeOf, collect, failure, hex, loopback, until, useEngine } from "./support";

const context = useEngine();
const names = (objects) => objects.map(({ displayName }) => displayName);

/** A driver with one two-port interface. */
async function addInterface(hooks = {}) {
  const sent = [];
  const send = ({ destination, bytes }) => sent.push(`${destination.name} ${hex(bytes)}`);
  const driver = context.midi.addDriver({ name: "Serial", version: 2, send, ...hooks });
  const entities = ["A", "B"].map((name) => ({
    name,
    sources: [{ name: `In ${name}` }],
    destinations: [{ name: `Out ${name}` }],
  }));
  const device = await driver.addDevice({ name: "Box", properties: { manufacturer: "Acme" }, entities });
  return { driver, device, sent, inA: device.entities[0].sources[0], outA: device.entities[0].destinations[0] };
}

function notifications(client = context.midi) {
  const seen = [];
  for (const name of ["added", "removed"]) client.on(name, (object) => seen.push(`${name} ${object.name}`));
  client.on("propertyChanged", ({ object, property }) => seen.push(`${property} of ${object.name}`));
  client.on("setupChanged", () => seen.push("setup"));
  return seen;
}

describe("choosing an endpoint", () => {
  test("by object, id, part of a name, RegExp, predicate or owner; an exact name wins", async () => {
    const { midi } = context;
    const { endpoint } = await midi.createDestination("Synth");
    await midi.createDestination("Synth 2");
    const { device, outA } = await addInterface();
    const chosen = async (selector) => (await midi.openOutput(selector)).destinations;
    for (const selector of [
      endpoint,
      endpoint.id,
      "Synth",
      "sYnth",
      /th$/g,
      ({ name }) => name.length === 5 && name[0] === "S",
    ]) {
      expect(await chosen(selector)).toEqual([endpoint]);
    }
    for (const selector of ["box out a", device.entities[0]]) expect(await chosen(selector)).toEqual([outA]);
  });

  test("none or several is an error that lists the candidates", async () => {
    const { midi } = context;
    const twins = [await midi.createSource("Keys"), await midi.createSource("Keys")].map(({ endpoint }) => endpoint.id);
    expect(await failure(() => midi.openInput("Keys"))).toMatchObject({
      code: "ambiguous",
      message: `Several sources match "Keys": "Keys" (id ${twins[0]}), "Keys" (id ${twins[1]})`,
    });
    expect(await failure(() => midi.openOutput("fluid"))).toMatchObject({
      code: "not-found",
      message: expect.stringMatching(
        /^No destination matches "fluid". There are: "Loopback". The engine was opened with/,
      ),
    });
    expect(await codeOf(() => midi.openOutput(twins[0]))).toBe("wrong-endpoint-kind");
    expect(await codeOf(() => midi.openOutput(0))).toBe("invalid-argument");
  });
});

describe("properties", () => {
  test("are inherited, overridden, removed and dumped", async () => {
    const { device, inA } = await addInterface();
    expect([inA.entity.device, inA.device, context.midi.findObject(inA.id)]).toEqual([device, device, inA]);
    expect(["manufacturer", "driverOwner", "driverVersion", "model"].map((name) => inA.getProperty(name))).toEqual([
      "Acme",
      "Serial",
      2,
      undefined,
    ]);
    inA.setProperty("manufacturer", "Other");
    inA.setProperty("com_example_color", { rgb: [1, 2, 3] });
    expect(device.getProperties({ deep: true }).entities[0].sources).toEqual([
      { name: "In A", manufacturer: "Other", com_example_color: { rgb: [1, 2, 3] }, uniqueId: inA.id, offline: false },
    ]);
    inA.removeProperty("manufacturer");
    device.setProperty("name", "Rack");
    expect([inA.getProperty("manufacturer"), inA.displayName]).toEqual(["Acme", "Rack In A"]);
    expect(JSON.parse(JSON.stringify(inA))).toMatchObject({
      id: inA.id,
      name: "In A",
      kind: "source",
      origin: "driver",
    });
  });

  test("each mistake has its own code", async () => {
    const [source] = context.midi.sources;
    expect(await codeOf(() => source.getProperty("colour"))).toBe("unknown-property");
    expect(await codeOf(() => source.setProperty("__proto__", {}))).toBe("unknown-property");
    expect(await codeOf(() => source.removeProperty("model"))).toBe("unknown-property");
    expect(await codeOf(() => source.setProperty("receiveChannels", [16]))).toBe("wrong-property-type");
    expect(await codeOf(() => source.setProperty("com_example_hook", () => {}))).toBe("wrong-property-type");
    expect(await codeOf(() => source.setProperty("uniqueId", "x"))).toBe("read-only-property");
    expect(await codeOf(() => source.setProperty("offline", true))).toBe("read-only-property");
    expect(await codeOf(() => context.midi.createSource("Mine", { id: source.id }))).toBe("duplicate-id");
  });

  test("a private endpoint is hidden from other clients", async () => {
    const [owner, other] = ["Owner", "Other"].map((name) => context.midi.createClient(name));
    const seen = notifications(other);
    const { endpoint } = await owner.createSource("Secret", { properties: { private: true } });
    expect([names(owner.sources), names(other.sources)]).toEqual([["Secret", "Loopback"], ["Loopback"]]);
    expect([other.findObject(endpoint.id), await codeOf(() => other.openInput(endpoint.id))]).toEqual([
      undefined,
      "not-found",
    ]);
    endpoint.setProperty("private", false);
    expect(names(other.sources)).toEqual(["Secret", "Loopback"]);
    expect(seen).toEqual(["setup", "private of Secret", "setup"]);
  });

  test("with an advance schedule time, a destination gets its messages early, with their times", async () => {
    const { midi } = context;
    const synth = await midi.createDestination("Synth", { properties: { advanceScheduleTimeMs: 60_000 } });
    const reader = synth[Symbol.asyncIterator]();
    const at = midi.now() + 60_050;
    (await midi.openOutput("Synth")).send([0xc0, 1], { at });
    expect((await reader.next()).value.time).toBeCloseTo(at, 6);
  });
});

describe("virtual endpoints", () => {
  test("say when other programs cannot see them, and are announced", async () => {
    const seen = notifications();
    const source = await context.midi.createSource("Keys");
    expect([source.published, source.endpoint.entity]).toEqual([false, undefined]);
    await source.close();
    expect(seen).toEqual(["added Keys", "setup", "removed Keys", "setup"]);
  });

  test("sends to one that has gone are reported, and the output heals when it is made again", async () => {
    const { midi, errors } = context;
    const first = await midi.createDestination("Synth");
    const output = await midi.openOutput("Synth");
    await first.close();
    output.send([0xc0, 1]);
    expect(await codeOf(() => output.drain())).toBe("offline");
    await until(() => errors.length > 0);
    expect([errors.splice(0).map(({ code }) => code), midi.stats().undelivered]).toEqual([["offline"], 1]);

    const second = await midi.createDestination("Synth");
    const heard = collect(second);
    output.send([0xc0, 2]);
    await output.drain();
    expect([second.endpoint, heard]).toEqual([first.endpoint, ["c002"]]);
  });
});

describe("drivers", () => {
  test("send, receive a raw stream with its own times, flush and rescan through the app's code", async () => {
    const { midi } = context;
    const calls = [];
    const { driver, sent, inA } = await addInterface({
      flush: ({ name }) => calls.push(name),
      rescan: () => calls.push("rescan"),
    });
    const reader = (await midi.openInput("In A"))[Symbol.asyncIterator]();
    driver.receive(inA, [0x90, 60]);
    driver.receive(inA, [100], { time: 12.5 });
    expect((await reader.next()).value).toMatchObject({
      message: { type: "noteOn", note: 60 },
      time: 12.5,
      source: inA,
    });

    const output = await midi.openOutput(["Out A", "Out B"]);
    output.send([0x90, 60, 100]);
    midi.clear("Out B");
    await output.drain();
    await midi.restart();
    expect(sent).toEqual(["Out A 903c64", "Out B 903c64", "Out B 803c00"]);
    expect(calls).toEqual(["Out B", "rescan"]);
  });

  test("an offline device leaves the lists of endpoints, gets its notes released, and heals", async () => {
    const { midi, errors } = context;
    const { device, sent, outA } = await addInterface();
    const output = await midi.openOutput(outA);
    const seen = notifications();
    output.send([0x90, 60, 100]);
    device.setProperty("offline", true);
    expect([names(midi.destinations), names(midi.devices), outA.offline]).toEqual([
      ["Loopback"],
      ["Box", "Loopback"],
      true,
    ]);
    expect(await codeOf(() => output.sendSysex([0xf0, 1, 0xf7]))).toBe("offline");
    device.setProperty("offline", false);
    output.send([0xc0, 1]);
    await output.drain();
    expect(sent).toEqual(["Out A 903c64", "Out A 803c00", "Out A c001"]);
    expect(seen).toEqual(expect.arrayContaining(["offline of Box", "removed Out A", "added Out A"]));
    await until(() => errors.splice(0).length > 0);
  });

  test("removing a device releases its notes through the driver", async () => {
    const { driver, device, sent } = await addInterface();
    (await context.midi.openOutput("Out A")).send([0x90, 60, 100]);
    await driver.removeDevice(device);
    expect([sent, context.midi.findObject(device.id)]).toEqual([["Out A 903c64", "Out A 803c00"], undefined]);
  });

  test("a monitor sees all outgoing traffic until it unsubscribes", async () => {
    const { midi } = context;
    const { driver, inA } = await addInterface();
    const { output } = await loopback(midi.createClient("Other"));
    const seen = [];
    const stop = midi.on("sent", ({ destination, bytes }) => seen.push(`${destination.name} ${hex(bytes)}`));
    driver.receive(inA, [0xfe]);
    output.send([0xc0, 1, 0xf0, 2, 0xf7]);
    await output.drain();
    stop();
    output.send([0xc0, 2]);
    await output.drain();
    expect(seen).toEqual(["Loopback c001", "Loopback f002f7"]);
  });
});

describe("external devices", () => {
  test("opening one, or any part of it, reaches the port that it is cabled to", async () => {
    const { midi } = context;
    const { sent, inA, outA } = await addInterface();
    const synth = midi.addExternalDevice({
      name: "JV-1080",
      properties: { manufacturer: "Roland" },
      source: inA,
      destination: "Out A",
    });
    const [entity] = synth.entities;
    for (const selector of ["jv-1080", synth, entity, entity.destinations[0]]) {
      expect((await midi.openOutput(selector)).destinations).toEqual([outA]);
    }
    const connection = await midi.openConnection(synth);
    connection.send([0xc0, 1]);
    await connection.output.drain();
    expect([sent, connection.input.sources]).toEqual([["Out A c001"], [inA]]);
    expect([midi.externalDevices, names(midi.destinations)]).toEqual([[synth], ["Box Out A", "Box Out B", "Loopback"]]);
  });

  test("a cable counts at either end, and through another device's Thru socket", async () => {
    const { midi } = context;
    const { outA } = await addInterface();
    const [first, second] = ["First", "Second"].map((name) => midi.addExternalDevice({ name }));
    expect(await codeOf(() => midi.openOutput(first))).toBe("not-connected");
    outA.setProperty("connections", [first.entities[0].sources[0].id]);
    first.setProperty("connections", [second.id]);
    expect((await midi.openOutput(first.entities[0].destinations[0])).destinations).toEqual([outA]);
    expect((await midi.openOutput(second)).destinations).toEqual([outA]);
    expect(await codeOf(() => midi.openInput(second))).toBe("not-connected");
    midi.removeExternalDevice(first);
    expect(await codeOf(() => midi.openOutput(first))).toBe("closed");
  });
});

describe("thru connections", () => {
  test("pass messages while the main thread is blocked, and release their notes when closed", async () => {
    const { midi } = context;
    const [keys, synth] = [await midi.createSource("Keys"), await midi.createDestination("Synth")];
    const heard = collect(synth);
    let changes = 0;
    midi.on("thruChanged", () => changes++);
    const thru = await midi.createThru({ from: "Keys", to: "Synth", transpose: 12 });
    expect(midi.thruConnections).toEqual([thru]);
    keys.send([0x90, 60, 100]);
    for (const giveUp = midi.now() + 20_000; midi.stats().written < 2 && midi.now() < giveUp; );
    expect(midi.stats().written).toBe(2);
    await thru.close();
    expect([heard, changes, midi.thruConnections]).toEqual([["904864", "804800"], 2, []]);
  });

  test("a loop is refused, also one through several connections, unless a filter cuts it", async () => {
    const { midi } = context;
    const [source, destination] = [await midi.createSource("Out"), await midi.createDestination("In")];
    expect(await codeOf(() => midi.createThru({ from: "Loopback", to: "Loopback" }))).toBe("feedback-loop");
    await midi.createThru({ from: "Loopback", to: "In" });
    await midi.createThru({ from: destination, to: source });
    expect(await codeOf(() => midi.createThru({ from: "Out", to: "Loopback" }))).toBe("feedback-loop");
    const cut = await midi.createThru({
      from: "Out",
      to: "Loopback",
      types: ["noteOn"],
      channels: [0],
      remapChannels: 1,
    });
    expect(cut.closed).toBe(false);
    expect(await codeOf(() => midi.createThru({ from: "Out", to: "In", channels: [16] }))).toBe("invalid-argument");
  });
});
