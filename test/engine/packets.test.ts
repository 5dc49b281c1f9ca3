import { describe, expect, test } from "bun:test";
import { decodeUmp, encodeUmp, noteOn, ump } from "../../src";
import { EngineTransport } from "../../src/ci";
import { hexWords } from "../../src/message/ump/words";
import { codeOf, collect, hex, loopback, sysexOf, until, useEngine } from "./support";

const it = useEngine();
const words = (text: string) => Uint32Array.from(text.split(/\s+/), (word) => Number.parseInt(word, 16));

function packetsAt(input) {
  const heard: string[] = [];
  input.on("ump", (event) => heard.push(hexWords(event.words)));
  return heard;
}

async function synth(options = {}, outputOptions = {}) {
  const input = await it.midi.createDestination("Synth", options);
  const output = await it.midi.openOutput(input.endpoint, outputOptions);
  return { input, output, packets: packetsAt(input), bytes: collect(input) };
}

const takeErrors = async () => {
  await until(() => it.errors.length > 0);
  return it.errors.splice(0).map(({ code, message }) => `${code}: ${message}`);
};

describe("Loopback", () => {
  test("carries packets of every type unchanged, one event for each", async () => {
    const { input, output } = await loopback(it.midi);
    const events = [];
    input.on("ump", (event) => events.push(event));
    const sent = Array.from({ length: 16 }, (_, type) => {
      const length = [1, 1, 1, 2, 2, 4, 1, 1, 2, 2, 2, 3, 3, 4, 4, 4][type];
      return Uint32Array.of(((type << 28) | 0x5f3_4567) >>> 0, 0xfedc_ba98, 0x8000_0001, 0xffff_ffff).slice(0, length);
    });
    output.sendUmp(sent.flatMap((packet) => [...packet]));
    await output.drain();
    expect(events.map((event) => event.words)).toEqual(sent);
    expect(events.map((event) => event.message)).toEqual(sent.flatMap((packet) => decodeUmp(packet)));
    expect(events[0].source.protocol).toBe("midi2");
  });

  test("gives each listener the form that it asks for", async () => {
    const { input, output, heard } = await loopback(it.midi);
    const packets = packetsAt(input);
    output.send([0x90, 60, 0, 0xf8, 0xf0, 1, 2, 3, 4, 5, 6, 7, 0xf7]);
    output.sendUmp(words("43913C00 00000000  43210102 80000000"));
    await output.drain();
    expect(packets).toEqual([
      ...["20903C00", "10F80000", "30160102 03040506", "30310700 00000000"],
      ...["43913C00 00000000", "43210102 80000000"],
    ]);
    expect(heard).toEqual(["903c00", "f8", "f001020304050607f7", "913c01", "b16501", "b16402", "b10640", "b12600"]);
  });

  test.each([0, 7])("a long SysEx on group %d arrives in the packets that it was sent in", async (group) => {
    const { input, output, heard } = await loopback(it.midi);
    const packets = packetsAt(input);
    const sent = encodeUmp(ump.sysex7({ group, data: sysexOf(5000).subarray(1, -1) }));
    output.sendUmp(sent);
    await output.drain();
    expect(packets.join(" ")).toBe(hexWords(sent));
    expect(heard).toEqual([hex(sysexOf(5000))]);
  });

  test("what a listener for messages cannot be told is counted, unless someone takes the packets", async () => {
    const { input, output } = await loopback(it.midi);
    const bend = ump.perNotePitchBend({ channel: 0, note: 60, value: 0 });
    output.sendUmp([bend, bend]);
    await output.drain();
    expect(await takeErrors()).toEqual([expect.stringMatching(/^invalid-message: .*"Loopback".*per-note-pitch-bend/)]);
    packetsAt(input);
    output.sendUmp(bend);
    await output.drain();
    expect(it.midi.stats().untranslated).toBe(2);
  });
});

describe("sendUmp", () => {
  test("an abort ends a sounding note in its protocol and on its group, and withdraws the rest", async () => {
    const { input, output } = await loopback(it.midi);
    const packets = packetsAt(input);
    const abort = new AbortController();
    const { signal } = abort;
    output.sendUmp(words("42913C00 00000000  25913C40"), { signal });
    output.sendUmp(words("42813C00 12340000  25813C40  42913D00 FFFF0000"), { at: it.midi.now() + 60_000, signal });
    await until(() => packets.length === 2);
    abort.abort();
    await output.drain();
    expect(packets.slice(2).sort()).toEqual(["25813C00", "42813C00 80000000"]);
  });

  test("refuses what is no whole packet, and sends none of it", async () => {
    const { input, output } = await loopback(it.midi);
    const packets = packetsAt(input);
    for (const bad of [words("20903C40 40903C00"), [0x90, 60, 100], Uint8Array.of(1), [-1], noteOn, null])
      expect(await codeOf(() => output.sendUmp(bad))).toBe("invalid-message");
    await output.drain();
    expect(packets).toEqual([]);
  });

  test("monitors see what was written, in either form", async () => {
    const { output } = await loopback(it.midi);
    const seen = [];
    it.midi.on("sent", ({ bytes }) => seen.push(hex(bytes)));
    it.midi.on("sentUmp", (event) => seen.push(hexWords(event.words)));
    output.sendUmp(words("41903C00 C0000000  32020102 00000000"));
    output.send([0xf8]);
    await output.drain();
    expect(seen).toEqual(["41903C00 C0000000", "903c60", "32020102 00000000", "f00102f7", "10F80000", "f8"]);
  });
});

describe("virtual endpoints", () => {
  test("a MIDI 1.0 one gets all groups as one, and what it cannot get is counted and reported once", async () => {
    const { input, output, packets } = await synth();
    output.sendUmp(words("45903C00 C0000000  45603C00 00000000  D0100000 02FAF080 00000000 00000000  00000000"));
    await output.drain();
    expect([input.endpoint.protocol, packets]).toEqual(["midi1", ["20903C60"]]);
    expect(it.midi.stats()).toMatchObject({ untranslated: 2, undelivered: 0 });
    expect(await takeErrors()).toEqual([expect.stringMatching(/^invalid-message: "Synth".*per-note-pitch-bend/)]);
  });

  test("a MIDI 2.0 one gets MIDI 1.0 translated, and drain waits for a data entry that has no second half", async () => {
    const { input, output, packets } = await synth({ protocol: "midi2" });
    output.send([0x90, 60, 127, 0xb0, 101, 0, 0xb0, 100, 0, 0xb0, 6, 12]);
    await output.drain();
    expect([input.endpoint.protocol, packets]).toEqual(["midi2", ["40903C00 FFFF0000", "40200000 18000000"]]);
    await output.close();
    expect(packets.slice(2)).toEqual(["40803C00 00000000"]);
  });

  test("a MIDI 2.0 destination answers discovery through the source of its name", async () => {
    const functionBlocks = [{ name: "Piano", firstGroup: 2, groups: 3, direction: "receives" }];
    const { input, output } = await synth({ protocol: "midi2", functionBlocks });
    const source = await it.midi.createSource("Synth", { protocol: "midi2" });
    const answers = [];
    (await it.midi.openInput(source.endpoint)).on("ump", ({ message }) => answers.push(message));
    output.sendUmp([ump.endpointDiscovery({ filter: 1 }), ump.functionBlockDiscovery({ filter: 1 })]);
    await until(() => answers.length === 2);
    expect(answers).toMatchObject([
      { type: "endpointInfo", blocks: 1, midi2: true },
      { type: "functionBlockInfo", block: 0, firstGroup: 2, groups: 3, direction: "receives" },
    ]);
    expect(input.endpoint.getProperty("umpEndpoint")).toMatchObject({ name: "Synth", functionBlocks });
  });

  test("bad options are refused", async () => {
    const blocks = (block) => ({ protocol: "midi2", functionBlocks: [{ name: "A", ...block }] });
    for (const options of [
      { protocol: 2 },
      { functionBlocks: [] },
      blocks({ firstGroup: 15, groups: 2 }),
      blocks({ name: "" }),
    ])
      expect(await codeOf(() => it.midi.createSource("Bad", options))).toBe("invalid-argument");
  });
});

describe("a driver's MIDI 2.0 device", () => {
  async function device(answer = (_message) => []) {
    const sent = [];
    const driver = it.midi.addDriver({
      name: "Serial",
      sendUmp({ message, words: packet, destination }) {
        sent.push(hexWords(packet));
        driver.receiveUmp(destination.entity.sources[0], answer(message));
      },
    });
    const box = await driver.addDevice({ name: "Box", protocol: "midi2" });
    const [source, destination] = [box.entities[0].sources[0], box.entities[0].destinations[0]];
    await until(() => sent.length > 0);
    return { driver, box, source, destination, sent };
  }
  const peer = (protocol) => (message) => {
    if (message.type === "functionBlockDiscovery")
      return [
        ump.functionBlockInfo({ block: 0, direction: "both", firstGroup: 4, groups: 2 }),
        ump.functionBlockName({ block: 0, text: "Pads" }),
      ];
    if (message.type !== "endpointDiscovery") return [];
    const info = ump.endpointInfo({ blocks: 1, midi1: protocol === "midi1", midi2: protocol === "midi2" });
    return [info, ump.endpointName({ text: "A box with a long name" }), ump.configurationNotice({ protocol })];
  };
  const isDescribed = (endpoint) => endpoint.getProperty("umpEndpoint")?.functionBlocks[0]?.name;

  test("is asked what it is, again when it returns, and its answers are properties", async () => {
    const { box, destination, sent } = await device(peer("midi2"));
    await until(() => isDescribed(destination));
    expect(destination.getProperty("umpEndpoint")).toMatchObject({
      name: "A box with a long name",
      protocols: ["midi2"],
      functionBlocks: [{ name: "Pads", firstGroup: 4, groups: 2 }],
    });
    const asked = sent.splice(0);
    box.setProperty("offline", true);
    box.setProperty("offline", false);
    await until(() => sent.length === asked.length);
    expect(sent).toEqual(asked);
  });

  test.each([
    ["midi2", ["40903C00 FFFF0000", "43903C00 C0000000"]],
    ["midi1", ["20903C7F", "23903C60"]],
  ])("gets packets in the protocol that it has chosen: %s", async (protocol, expected) => {
    const { destination, sent } = await device(peer(protocol));
    await until(() => isDescribed(destination));
    const output = await it.midi.openOutput(destination);
    sent.length = 0;
    output.send([0x90, 60, 127]);
    output.sendUmp(words("43903C00 C0000000"));
    await output.drain();
    expect([destination.protocol, sent]).toEqual([protocol, expected]);
  });

  test("passes on what it receives as it came, and its questions are answered", async () => {
    const { driver, source, sent } = await device();
    const packets = packetsAt(await it.midi.openInput(source));
    const question = hexWords(encodeUmp(ump.endpointDiscovery({ filter: 16 })));
    driver.receiveUmp(source, words(`22903C40 43903C00 C0000000 ${question}`));
    await until(() => sent.length === 2);
    expect(packets).toEqual(["22903C40", "43903C00 C0000000", question]);
    expect(decodeUmp(words(sent[1]))).toMatchObject([{ type: "configurationNotice", protocol: "midi2" }]);
  });

  test("needs sendUmp", async () => {
    const driver = it.midi.addDriver({ name: "Old", send() {} });
    expect(await codeOf(() => driver.addDevice({ name: "Box", protocol: "midi2" }))).toBe("invalid-argument");
  });

  test("MIDI-CI hears SysEx packets, however they are cut", async () => {
    const { driver, source } = await device();
    await using transport = await EngineTransport.open(it.midi);
    await transport.connect(source.id);
    const received = transport.received[Symbol.asyncIterator]();
    const next = received.next();
    for (const packet of ["30127E7F 00000000", "10F80000", "30210D00 00000000", "30300000 00000000"])
      driver.receiveUmp(source, words(packet));
    const datas = [(await next).value.data, (await received.next()).value.data];
    expect(datas.map(hex)).toEqual(["f8", "f07e7f0df7"]);
  });
});

describe("an output with mpe", () => {
  const SET_UP = ["b06500", "b06406", "b00602"];
  const note = (key) => ump.noteOn({ channel: 5, note: key, velocity: 0xc000 });

  test("sets the zone up, gives each note a channel, and releases each there", async () => {
    const { output, bytes } = await synth({}, { mpe: { members: 2 } });
    output.sendUmp([note(60), note(64), ump.perNotePitchBend({ channel: 5, note: 64, value: 0xc000_0000 })]);
    output.sendUmp(ump.controlChange({ channel: 5, controller: 64, value: 0xffff_ffff }));
    await output.close();
    expect(bytes.slice(0, 3)).toEqual(SET_UP);
    expect(bytes.slice(bytes.indexOf("e10040"), -3)).toEqual(
      "e10040 b14a40 d100 913c60 e20040 b24a40 d200 924060 e20060 b0407f".split(" "),
    );
    expect(bytes.slice(-3).sort()).toEqual(["813c40", "824040", "b04000"]);
  });

  test("holds for its thru connections, and not for other outputs", async () => {
    const { input, output, bytes } = await synth({}, { mpe: true });
    await it.midi.createThru({ from: "Loopback", to: output });
    (await it.midi.openOutput(input.endpoint)).sendUmp(note(60));
    await until(() => bytes.includes("953c60"));
    (await it.midi.openOutput("Loopback")).sendUmp(note(60));
    await until(() => bytes.includes("913c60"));
    expect(await codeOf(() => it.midi.openOutput("Synth", { mpe: { members: 16 } }))).toBe("invalid-argument");
  });
});
