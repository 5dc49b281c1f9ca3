// Peers that share no code with us, on real sockets: captured exchanges, and bytes written from the specification.
import { describe, expect, test } from "bun:test";
import { connect, listen } from "../../src/network";
import { collect, hex, until, useEngine } from "../engine/support";
import { describeWith } from "../support/needs";
import { hexWords } from "./simulation";
import { bytesOf, needsVectors, setsOf, vectorsOf } from "./vectors";

const LOCAL = { address: "127.0.0.1", port: 0, timeoutMs: 60_000 } as const;
const SIGNATURE = "4d494449";
const context = useEngine();

/** A socket that says what it is told to, to `port` or else to whoever spoke last. */
async function puppet(port = 0) {
  const heard: string[] = [];
  const socket = await Bun.udpSocket({
    hostname: LOCAL.address,
    socket: {
      data(_, datagram, from) {
        port = from;
        heard.push(hex(datagram));
      },
      error() {},
    },
  });
  return {
    port: socket.port,
    say: (datagram: string) => void socket.send(bytesOf(datagram), port, LOCAL.address),
    /** Takes the next datagram that holds these bytes, and all before it. */
    async hears(bytes: string) {
      const isWanted = (datagram) => new RegExp(bytes.replaceAll(" ", "")).test(datagram);
      await until(() => heard.some(isWanted), bytes);
      return heard.splice(0, heard.findIndex(isWanted) + 1).at(-1);
    },
    [Symbol.dispose]: () => socket.close(),
  };
}

/** Resolves, when the first session has ended, with its peer and all that came from it. */
function firstVisit(host, event, toText) {
  return new Promise((resolve) =>
    host.on("session", async (session) => {
      const heard = [];
      session.on("offline", () => resolve({ peer: session.peer, heard }));
      (await context.midi.openInput(session.source)).on(event, (received) => heard.push(toText(received)));
    }),
  );
}

describeWith(needsVectors, "captured sessions", () => {
  test("amidi2net's client logs in, plays and leaves, and its unended note ends", async () => {
    const host = await listen(context.midi, { ...LOCAL, protocol: "midi2", accept: { users: { Rosa: "RPBqBno" } } });
    const visit = firstVisit(host, "ump", ({ words }) => hexWords(words));
    using client = await puppet(host.port);
    const [invitation, proof, ...data] = vectorsOf("midi2-exchange").filter(({ from }) => from === "client");
    client.say(invitation.hex);
    const nonce = bytesOf(await client.hears(`^${SIGNATURE} 13`)).toString("latin1", 8, 24);
    client.say(proof.hex.replace(proof.commands[0].digest, Bun.SHA256.hash(`${nonce}RosaRPBqBno`, "hex")));
    await client.hears(`^${SIGNATURE} 10`);
    for (const { hex } of data) client.say(hex);
    client.say(`${SIGNATURE} f0000100`);
    await client.hears(`^${SIGNATURE} f1000000$`);
    expect(await visit).toMatchObject({
      peer: { name: "amidi2net-client", user: "Rosa" },
      heard: ["40903c00 c0000000", "20903e40", "40803c00 00000000", "20803e00"],
    });
  });

  test("macOS joins, loses a note-off and leaves", async () => {
    const host = await listen(context.midi, { ...LOCAL, protocol: "rtp", accept: "anyone" });
    const visit = firstVisit(host, "message", ({ bytes }) => hex(bytes));
    using control = await puppet(host.port);
    using data = await puppet(host.port + 1);
    const [invitation, , , goodbye] = setsOf("applemidi")[0].vectors;
    for (const socket of [control, data]) {
      socket.say(invitation.hex);
      await socket.hears("^ffff4f4b 00000002 66334873");
    }
    for (const { hex } of vectorsOf("rtp").slice(0, 2)) data.say(hex);
    await control.hears("^ffff5253");
    control.say(goodbye.hex);
    expect(await visit).toMatchObject({
      peer: { name: "Mike’s Mac" },
      heard: ["903026", "803000", "903e31", "90403b", "803e00", "804000"],
    });
    // Its journal does not reach back to the loss.
    expect(context.errors.splice(0).map(({ code }) => code)).toEqual(["input-dropped"]);
  });
});

describe("a bare Network MIDI 2.0 host, which knows nothing of discovery", () => {
  async function joined() {
    const host = await puppet();
    const connecting = connect(context.midi, `midi2://${LOCAL.address}:${host.port}`, {
      name: "Us",
      timeoutMs: 60_000,
    });
    await host.hears(`^${SIGNATURE} 01..0100 55730000`);
    host.say(`${SIGNATURE} 10020100 42617265 31000000`);
    const session = await connecting;
    const heard = collect(await context.midi.openInput(session.source));
    return { host, session, heard, output: await context.midi.openOutput(session.destination) };
  }

  test("is asked for what was lost, and is heard once and in order", async () => {
    const { host, session, heard } = await joined();
    using _ = host;
    host.say(`${SIGNATURE} ff010000 20c00000`);
    host.say(`${SIGNATURE} ff010000 20c00000 ff010001 20c00100`);
    host.say(`${SIGNATURE} ff010003 20c00300`);
    await host.hears(`^${SIGNATURE} 80010002 00010000$`);
    host.say(`${SIGNATURE} ff010002 20c00200 ff010003 20c00300`);
    await until(() => heard.length === 4);
    expect(heard).toEqual(["c000", "c001", "c002", "c003"]);
    expect([session.peer.name, session.stats()]).toMatchObject(["Bare", { lost: 1, repaired: 1, gaps: 0 }]);
  });

  test("loses the middle of a SysEx for good, and no part of it passes for a whole one", async () => {
    const { host, session, heard } = await joined();
    using _ = host;
    const synth = await context.midi.createDestination("Synth");
    const passedOn = collect(synth);
    await context.midi.createThru({ from: session.source, to: synth.endpoint });
    host.say(`${SIGNATURE} ff020000 30167d01 02030405`);
    host.say(`${SIGNATURE} ff020002 30310900 00000000 ff030003 20c00100 30027d07 00000000`);
    await host.hears(`^${SIGNATURE} 80010001`);
    host.say(`${SIGNATURE} 81010100 00010000`);
    await until(() => heard.length === 3 && passedOn.length === 2 && context.errors.length === 2);
    host.say(`${SIGNATURE} f0000100`);
    expect(heard).toEqual(["f07d0102030405", "c001", "f07d07f7"]);
    expect(passedOn).toEqual(["c001", "f07d07f7"]);
    expect(context.errors.splice(0).map(({ code }) => code)).toEqual(["input-dropped", "invalid-message"]);
  });

  test("gets what it asks for again, an answer to its ping, numbers from 0 after a reset, and a goodbye", async () => {
    const { host, session, output } = await joined();
    using _ = host;
    output.send([0xc0, 5]);
    const [, number] = /ff01(....)20c00500$/.exec(await host.hears("ff01.... 20c00500$"));
    host.say(`${SIGNATURE} 8001${number} 00010000`);
    await host.hears(`^${SIGNATURE} ff01${number} 20c00500$`);
    host.say(`${SIGNATURE} 20010000 12345678`);
    await host.hears(`^${SIGNATURE} 21010000 12345678$`);
    host.say(`${SIGNATURE} 82000000`);
    await host.hears(`^${SIGNATURE} 83000000$`);
    output.send([0xc0, 6]);
    expect(await host.hears(`^${SIGNATURE} ff`)).toMatch(/^4d494449ff..0000/);
    await host.hears("20c00600");
    await Promise.all([session.close(), host.hears(`^${SIGNATURE} f0000100$`)]);
  });
});
