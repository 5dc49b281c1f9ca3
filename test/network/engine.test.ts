// Two engines, with real sockets on loopback.
import { describe, expect, test } from "bun:test";
import { measureLatency, SequenceBuilder, ump } from "../../src";
import { CIManager, EngineTransport, PEManager } from "../../src/ci";
import { connect, listen } from "../../src/network";
import { parseUrl } from "../../src/network/addresses";
import { MockDevice } from "../../src/testing";
import { requestMIDIAccess } from "../../src/web-midi";
import { blockUntil, codeOf, collect, failure, hex, sysexOf, until, useEngine } from "../engine/support";
import { hexWords, PROTOCOLS } from "./simulation";

const stage = useEngine({ name: "Stage" });
const laptop = useEngine({ name: "Laptop" });
const next = (emitter, name) => new Promise((resolve) => emitter.on(name, resolve));
const LOCAL = { address: "127.0.0.1", port: 0, accept: "anyone", timeoutMs: 60_000 } as const;

/** A host on the stage, and a session with it from the laptop. */
async function join(protocol, hostOptions = {}, clientOptions = {}) {
  const host = await listen(stage.midi, { ...LOCAL, protocol, name: "Stage", ...hostOptions });
  const joined = next(host, "session");
  const url = `${protocol}://127.0.0.1:${host.port}`;
  const session = await connect(laptop.midi, url, { name: "Laptop", timeoutMs: 60_000, ...clientOptions });
  return { host, url, session, guest: await joined };
}

async function wired(protocol, ...options) {
  const ends = await join(protocol, ...options);
  const input = await stage.midi.openInput(ends.guest.source);
  return { ...ends, input, heard: collect(input), output: await laptop.midi.openOutput(ends.session.destination) };
}

/** Stands between a client and a host, like a cable that can be pulled. */
async function cable(protocol, hostPort) {
  const hostname = "127.0.0.1";
  const state = {
    /** Every tenth datagram is lost while this is set. */
    frayed: false,
    port: 0,
    plugged: true,
    sockets: [],
    [Symbol.dispose]: () => state.sockets.map((one) => one.close()),
  };
  const relay = async (port, target) => {
    let [client, count] = [0, 0];
    const data = (socket, datagram, from) => {
      if (from !== target) client = from;
      if (state.frayed && ++count % 10 === 0) return;
      if (state.plugged) socket.send(datagram, from === target ? client : target, hostname);
    };
    state.sockets.push(await Bun.udpSocket({ hostname, port, socket: { data, error() {} } }));
    return state.sockets.at(-1).port;
  };
  do state.port = await relay(0, hostPort);
  while (protocol === "rtp" && !(await relay(state.port + 1, hostPort + 1).catch(() => 0)));
  return state;
}

describe.each(PROTOCOLS)("%s", (protocol) => {
  test("a session is a device on each side, and carries every kind of message unchanged", async () => {
    const { session, guest, host, output, heard, url } = await wired(protocol);
    const messages = [
      "903c64",
      "903c00",
      "b00001",
      "b00605",
      "c001",
      "d002",
      "a03c03",
      "e00040",
      "f20102",
      "f8",
      "f07d01f7",
    ];
    for (const message of messages) output.send(Buffer.from(message, "hex"));
    await until(() => heard.length === messages.length);
    expect(heard).toEqual(messages);
    expect([session.peer.name, guest.peer.name, guest.peer.address]).toEqual(["Stage", "Laptop", "127.0.0.1"]);
    expect(laptop.midi.destinations.map(({ displayName }) => displayName)).toEqual(["Stage", "Loopback"]);
    expect(laptop.midi.findObject(url)).toBe(session.source.device);
    expect([host.sessions, session.destination.protocol]).toEqual([[guest], protocol === "rtp" ? "midi1" : "midi2"]);
    expect(guest.stats()).toMatchObject({ lost: 0, gaps: 0, rejected: 0 });
    expect(guest.stats().received).toBeGreaterThan(0);
  });

  test("a long SysEx arrives whole", async () => {
    const { output, heard } = await wired(protocol);
    await output.sendSysex(sysexOf(20_000));
    await until(() => heard.length > 0);
    expect(heard).toEqual([hex(sysexOf(20_000))]);
  });

  test("a player, an echo by thru and a recorder work while the main thread is blocked", async () => {
    const { session, guest, output } = await wired(protocol);
    await stage.midi.createThru({ from: guest.source, to: guest.destination, transpose: 12 });
    const recorder = await laptop.midi.record(await laptop.midi.openInput(session.source));
    const song = new SequenceBuilder();
    for (const step of [0, 1, 2]) song.addNote({ beat: 0.2 + step / 10, note: 60 + step, durationBeats: 0.05 });
    await laptop.midi.play(song.build(), output);
    blockUntil(() => laptop.midi.stats().received === 6);
    expect([...(await recorder.stop()).notes()].map(({ note }) => note)).toEqual([72, 73, 74]);
  });

  test("keep-alives need no main thread", async () => {
    const { session, guest } = await join(protocol, { timeoutMs: 1000 }, { timeoutMs: 1000 });
    const before = guest.stats().received;
    blockUntil(() => guest.stats().received > before + 8);
    expect([session.online, guest.online, session.stats().roundTripMs >= 0]).toEqual([true, true, true]);
  });

  test("latency is measured through it, and MIDI-CI and Web MIDI reach the other side", async () => {
    const { session, guest, output, heard } = await wired(protocol);
    const echo = await stage.midi.createThru({ from: guest.source, to: guest.destination });
    const input = await laptop.midi.openInput(session.source);
    const report = await measureLatency(laptop.midi, output, input, { count: 10, timeoutMs: 20_000 });
    expect(report).toMatchObject({ received: 10, lost: 0 });
    await echo.close();

    await using far = await EngineTransport.open(stage.midi);
    await using near = await EngineTransport.open(laptop.midi);
    const mock = new MockDevice(far, { timeoutMs: 30_000 });
    await using ci = new CIManager(near, { timeoutMs: 30_000 });
    const found = next(ci, "deviceFound");
    void ci.discover({ destinationIds: [session.destination.id] }).catch(() => {});
    await using pe = new PEManager(ci);
    expect((await pe.getResourceList(await found)).length).toBeGreaterThan(0);
    await mock.close();

    const access = await requestMIDIAccess({ engine: laptop.midi });
    access.outputs.get(session.destination.id).send([0xc0, 99]);
    await until(() => heard.includes("c063"));
  });

  test("what a peer sends at once is kept for the listener, even if the peer has left by then", async () => {
    const host = await listen(stage.midi, { ...LOCAL, protocol });
    const left = Promise.withResolvers();
    const heard = new Promise((resolve) =>
      host.on("session", async (guest) => {
        await left.promise;
        const messages = collect(await stage.midi.openInput(guest.source));
        guest.on("offline", () => resolve(messages));
      }),
    );
    const session = await connect(laptop.midi, `${protocol}://127.0.0.1:${host.port}`);
    (await laptop.midi.openOutput(session.destination)).send([0xc0, 1, 0x90, 60, 100]);
    void session.close();
    await until(() => !laptop.midi.destinations.includes(session.destination));
    left.resolve();
    expect(await heard).toEqual(["c001", "903c64", "803c00"]);
  });

  test("a listener that never returns still gets the first input", async () => {
    const host = await listen(stage.midi, { ...LOCAL, protocol });
    const heard = [];
    host.on("session", async ({ source }) => {
      for await (const { bytes } of await stage.midi.openInput(source)) heard.push(hex(bytes));
    });
    const session = await connect(laptop.midi, `${protocol}://127.0.0.1:${host.port}`);
    (await laptop.midi.openOutput(session.destination)).send([0xc0, 1]);
    await until(() => heard.length > 0);
    expect(heard).toEqual(["c001"]);
  });

  test("closing an engine releases its notes and says goodbye", async () => {
    const { guest, host, output, heard } = await wired(protocol);
    const offline = next(guest, "offline");
    output.send([0x90, 60, 100]);
    await laptop.midi.close();
    expect(await offline).toEqual({ reason: '"Laptop" said goodbye' });
    expect(heard.map((message) => message.slice(0, 4))).toEqual(["903c", "803c"]);
    await until(() => guest.closed);
    expect([host.sessions, guest.source.offline]).toEqual([[], true]);
  });

  test("a pulled cable ends the notes on both sides, and the session heals when it is back", async () => {
    const host = await listen(stage.midi, { ...LOCAL, protocol, timeoutMs: 1000 });
    const atHost = [];
    host.on("session", async ({ source, destination }) => {
      (await stage.midi.openInput(source)).on("message", ({ bytes }) => atHost.push(hex(bytes)));
      (await stage.midi.openOutput(destination, { releaseNotes: false })).send([0x91, 40, 1]);
    });
    using wire = await cable(protocol, host.port);
    const session = await connect(laptop.midi, `${protocol}://127.0.0.1:${wire.port}`, { timeoutMs: 1000 });
    const atClient = collect(await laptop.midi.openInput(session.source));
    const output = await laptop.midi.openOutput(session.destination);
    output.send([0x90, 60, 100]);
    await until(() => atHost.length === 1 && atClient.length === 1 && host.sessions[0].stats().received > 4);

    wire.plugged = false;
    await until(() => !session.online && host.sessions.length === 0 && atHost.length + atClient.length === 4);
    expect([atHost, atClient, session.destination.offline]).toEqual([["903c64", "803c00"], ["912801", "812800"], true]);
    wire.plugged = true;
    await next(session, "online");
    output.send([0xc0, 7]);
    await until(() => atHost.includes("c007") && atClient.length === 3);
    expect(atHost.filter((message) => message === "c007")).toHaveLength(1);
  });

  test("over a cable that loses a tenth, no note sticks and the last value arrives", async () => {
    const host = await listen(stage.midi, { ...LOCAL, protocol });
    using wire = await cable(protocol, host.port);
    const joined = next(host, "session");
    const session = await connect(laptop.midi, `${protocol}://127.0.0.1:${wire.port}`, { timeoutMs: 60_000 });
    const guest = await joined;
    const heard = collect(await stage.midi.openInput(guest.source));
    const output = await laptop.midi.openOutput(session.destination);
    const sent = [];
    wire.frayed = true;
    for (let step = 0; step < 100; step++) {
      for (const bytes of [
        [0x90, step, 1],
        [0x80, step, 0],
        [0xb0, 7, step],
      ]) {
        output.send(bytes);
        sent.push(hex(bytes));
        await output.drain();
      }
    }
    await until(() => heard.includes(sent.at(-1)));
    const notes = (status) => heard.filter((one) => one.startsWith(status)).map((one) => one.slice(2, 4));
    expect(notes("90").filter((note) => !notes("80").includes(note))).toEqual([]);
    if (protocol === "midi2") expect(heard).toEqual(sent);
    const { lost, repaired, gaps } = guest.stats();
    expect([lost > 0, repaired, gaps]).toEqual([true, lost, 0]);
  });

  test("a session follows its host through a restart, unless it is told not to", async () => {
    const { host, url, session } = await join(protocol);
    const once = await connect(laptop.midi, url, { reconnect: false });
    expect(once.destination.displayName).toBe("Stage #2");
    await Promise.all([next(once, "closed"), next(session, "offline"), host.close()]);
    const again = await listen(stage.midi, { ...LOCAL, protocol, port: host.port });
    await Promise.all([next(session, "online"), next(again, "session")]);
    expect([again.sessions.length, session.online, once.closed]).toEqual([1, true, true]);
  });

  test("a newcomer with an old name does not inherit the connections of whoever had it", async () => {
    const { host, url, session, guest, input } = await wired(protocol);
    const rejoin = async (old) => {
      await Promise.all([next(host.sessions[0], "closed"), old.close()]);
      return Promise.all([next(host, "session"), connect(laptop.midi, url, { name: "Laptop" })]);
    };
    const [second, secondSession] = await rejoin(session);
    expect(second.source.id).not.toBe(guest.source.id);
    await input.close();
    expect((await rejoin(secondSession))[0].source.id).toBe(guest.source.id);
  });

  test.each([
    ["a list with it", ["10.0.0.0/8", "localhost"], true],
    ["a list without it", ["127.0.0.2", "::1"], false],
    ["a function that agrees", async ({ name }) => name === "Laptop", true],
    ["a function that gives anything but true", () => "yes", false],
  ])("the rule is %s", async (_, accept, admitted) => {
    if (admitted) expect((await join(protocol, { accept })).guest.online).toBe(true);
    else expect(await codeOf(() => join(protocol, { accept }))).toBe("refused");
  });

  test("IPv6 and host names work", async () => {
    const hasIpv6 = await Bun.udpSocket({ hostname: "::1" }).then(
      (socket) => socket.close() ?? true,
      () => false,
    );
    for (const [address, name] of [["127.0.0.1", "localhost"], ...(hasIpv6 ? [["::1", "[0:0::1]"]] : [])]) {
      const host = await listen(stage.midi, { ...LOCAL, protocol, address });
      expect((await connect(laptop.midi, `${protocol}://${name}:${host.port}`)).peer.address).toBe(address);
    }
  });

  test("a port in use, a silent host, an abort and a closed engine each have their error", async () => {
    const silent = await Bun.udpSocket({ hostname: "127.0.0.1", socket: { data() {} } });
    const url = `${protocol}://127.0.0.1:${silent.port}`;
    expect((await failure(() => listen(stage.midi, { ...LOCAL, protocol, port: silent.port }))).message).toBe(
      `Cannot open UDP 127.0.0.1:${silent.port}: the port is in use`,
    );
    expect(await failure(() => connect(laptop.midi, url, { timeoutMs: 100 }))).toMatchObject({
      code: "timeout",
      message: `${url} did not answer`,
    });
    expect(await codeOf(() => connect(laptop.midi, url, { signal: AbortSignal.timeout(20) }))).toBe("aborted");
    const code = codeOf(() => connect(laptop.midi, url));
    await Bun.sleep(20);
    await laptop.midi.close();
    expect(await code).toBe("closed");
    silent.close();
  });
});

describe("Network MIDI 2.0", () => {
  const NOTE = ump.noteOn({ group: 5, channel: 0, note: 60, velocity: 0xc001 });

  test.each([
    ["midi2", "45903c00 c0010000"],
    ["midi1", "25903c60"],
  ])("with a host that offers %s, a packet arrives as %s", async (midiProtocol, expected) => {
    const { session, output, input } = await wired("midi2", { midiProtocol });
    const arrived = next(input, "ump");
    output.sendUmp(NOTE);
    expect([hexWords((await arrived).words), session.destination.protocol]).toEqual([expected, midiProtocol]);
    await until(() => session.destination.getProperty("umpEndpoint")?.functionBlocks.length);
    expect(session.destination.getProperty("umpEndpoint")).toMatchObject({ name: "Stage", protocol: midiProtocol });
  });

  test("a secret or a password lets in those who know it", async () => {
    const secret = { accept: { secret: "sésame" } };
    expect((await join("midi2", secret, { secret: "sésame" })).guest.online).toBe(true);
    const users = { accept: { users: { rosa: "tuba" } } };
    expect((await join("midi2", users, { user: "rosa", password: "tuba" })).guest.peer.user).toBe("rosa");
    expect((await failure(() => join("midi2", secret, { secret: "barley" }))).message).toEndWith(
      "refused the secret or password",
    );
  });
});

test("a URL's user and zone may be escaped", () => {
  expect(parseUrl("midi2://J%C3%BCrgen%40home@[fe80::5%25eth0]")).toMatchObject({
    user: "Jürgen@home",
    host: "fe80::5%eth0",
  });
  expect(parseUrl("midi2://100%@[fe80::5%25]")).toMatchObject({ user: "100%", host: "fe80::5%25" });
});

test("bad arguments are named, and no secret is shown", async () => {
  const listening = (options) => () => listen(stage.midi, { ...LOCAL, protocol: "midi2", ...options });
  const connecting = (url, options?) => () => connect(stage.midi, url, options);
  for (const [call, message] of [
    [listening({ accept: undefined }), "accept must say who may join"],
    [listening({ accept: "hunter2" }), "accept must say who may join"],
    [listening({ accept: { secret: undefined } }), "secret must be a string"],
    [listening({ accept: { users: {} } }), "users must be an object"],
    [listening({ accept: ["127.0.0.0/33"] }), "Each entry of accept"],
    [listening({ accept: ["127.0.0"] }), "Each entry of accept"],
    [listening({ protocol: "rtp", accept: { secret: "hunter2" } }), "RTP-MIDI cannot authenticate"],
    [listening({ protocol: "rtp", port: 65_535 }), "port must be"],
    [listening({ name: "é".repeat(50) }), "at most 98 bytes"],
    [connecting("127.0.0.1:5004"), "The URL must be like"],
    [connecting("rtp://::1"), "The URL must be like"],
    [connecting("rtp://127.0.0.1:70000"), "The port in"],
    [connecting("rtp://127.0.0.1?fec=off"), "must be journal=off"],
    [connecting("midi2://rosa:hunter2@127.0.0.1"), "must not hold a password"],
    [connecting("midi2://127.0.0.1?secret=hunter2"), "must be fec=off"],
    [connecting("midi2://127.0.0.1/synth?secret=hunter2"), "The URL must be like"],
    [connecting("midi2://rosa@127.0.0.1"), "password must be a string"],
    [connecting(undefined), "a URL, or a peer from browse"],
    [() => connect("rtp://127.0.0.1"), "an engine"],
  ]) {
    const error = await failure(call);
    expect([error.code, error.message]).toEqual(["invalid-argument", expect.stringContaining(message)]);
    expect(error.message).not.toContain("hunter2");
  }
});
