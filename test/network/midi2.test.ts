import { describe, expect, test } from "bun:test";
import { decodeDatagram } from "../../workers/midi/backends/network/midi2/commands";
import { Network } from "./simulation";
import { bytesOf } from "./vectors";

const MIDI = "4d494449";
const INVITATION = `${MIDI}010201034100000042000000`;
const SECRET = { kind: "secret", secret: "open sesame" };
const USERS = { kind: "users", passwords: new Map([["rosa", "tuba"]]) };

/** A host of ours, and a scripted peer that it has let in. */
function joined(config = {}) {
  const network = new Network();
  const host = network.host("midi2", config);
  const peer = network.script();
  peer.say(INVITATION);
  return { network, host, peer };
}

const withoutPings = (datagrams) => datagrams.filter((hex) => !/20010000.{8}$/.test(hex));

describe("authentication", () => {
  test.each([
    [SECRET, { secret: "open sesame" }, []],
    [SECRET, { secret: "open barley" }, ["refused: refused the secret or password"]],
    [SECRET, {}, ["refused: needs a secret, or a user and a password, that was not given"]],
    [USERS, { login: { user: "rosa", password: "tuba" } }, []],
    [USERS, { login: { user: "rosa", password: "oboe" } }, ["refused: refused the secret or password"]],
    [USERS, { login: { user: "nobody", password: "" } }, ["refused: does not know that user"]],
    [USERS, { secret: "tuba" }, ["refused: needs a secret, or a user and a password, that was not given"]],
  ])("%#: only the right proof gets in, and no secret is on the wire", (rule, credentials, failures) => {
    const network = new Network();
    const host = network.host("midi2", { rule });
    const client = network.client("midi2", credentials);
    network.run(20_000);
    expect([client.failures, host.peers.length]).toEqual([failures, 1 - failures.length]);
    expect(network.log.filter(({ bytes }) => /sesame|tuba/.test(bytes.toString("latin1")))).toEqual([]);
  });

  test("each wrong guess is answered twice as late, from whichever port it comes", () => {
    const network = new Network();
    network.host("midi2", { rule: SECRET });
    const delays = [0, 1, 2, 3, 4].map((guess) => {
      const peer = network.script({ address: "192.0.2.2", port: 7000 + 2 * guess });
      peer.say(INVITATION);
      const start = network.now;
      peer.say(`${MIDI}02080000${`0${guess}`.repeat(32)}`, 0, 0);
      network.until(() => peer.listen(0).length > 0);
      return Math.round((network.now - start) / 100) * 100;
    });
    expect(delays).toEqual([100, 200, 400, 800, 1600]);
  });

  test("a proof that was overheard is of no use again", () => {
    const network = new Network();
    const host = network.host("midi2", { rule: SECRET });
    const client = network.client("midi2", { secret: SECRET.secret });
    network.until(() => client.session);
    const proof = network.log.find(({ bytes }) => bytes[4] === 0x02).bytes;
    client.station.abort(network.now);
    network.run(100);
    network.remove(client);
    const peer = network.script();
    expect(peer.say(proof)).toEqual([`${MIDI}f0004100`]);
    peer.say(INVITATION);
    expect(decodeDatagram(bytesOf(peer.say(proof, 0, 200)[0]))).toMatchObject([{ type: "secretRequired", attempt: 1 }]);
    expect(peer.say(`${MIDI}ff01000020903c40`)).toEqual([`${MIDI}f0000500`]);
    expect([host.peers.length, host.heard]).toEqual([1, []]);
  });
});

describe("a host answers", () => {
  test.each([
    ["a ping", "2001000001020304", ["2101000001020304"]],
    ["an unknown command", "55000000", ["8f01010055000000"]],
    ["a reply that only a host may give", "11000000", ["8f01020011000000"]],
    ["half a packet", "ff01000040903c00", ["8f010300ff010000"]],
    ["a reset", "82000000", ["83000000"]],
    ["a reset's reply that it did not ask for", "83000000", ["82000000"]],
    ["a request for what it never sent", "8001000500010000", ["8101010000050000"]],
    ["a goodbye", "f0000100", ["f1000000"]],
    ["a NAK with nothing", "8f01010055000000", []],
    ["a second invitation", INVITATION.slice(8), ["10020100486f737469640000"]],
  ])("%s", (_, command, replies) => {
    expect(joined().peer.say(MIDI + command)).toEqual(replies.map((reply) => MIDI + reply));
  });
});

describe("data", () => {
  test("each datagram repeats the two commands before, and empty ones follow the last", () => {
    const { host, peer } = joined();
    for (const note of ["3c", "3d", "3e"]) host.play(`2090${note}40`);
    expect(peer.listen(25).slice(2)).toEqual([
      `${MIDI}ff01000020903c40ff01000120903d40ff01000220903e40`,
      `${MIDI}ff01000120903d40ff01000220903e40ff000003`,
      `${MIDI}ff01000220903e40ff000003ff000004`,
    ]);
  });

  test("without error correction nothing is repeated, and each packet has a command of its own", () => {
    const { host, peer } = joined({ fec: 0 });
    host.play("20903c40", "20903d40");
    host.play("20903e40");
    expect(peer.listen(5)).toEqual([`${MIDI}ff01000020903c40ff01000120903d40`, `${MIDI}ff01000220903e40`]);
  });

  test("what is asked for is sent again", () => {
    const { host, peer } = joined();
    for (const note of ["3c", "3d", "3e"]) host.play(`2090${note}40`);
    peer.listen(2);
    expect(peer.say(`${MIDI}8001000100010000`)).toEqual([`${MIDI}ff01000120903d40`]);
  });

  test("a hole is asked for, and what follows waits for it", () => {
    const { host, peer } = joined();
    peer.say(`${MIDI}ff01000020903c40`);
    expect(peer.say(`${MIDI}ff01000220903e40`, 0, 15)).toEqual([`${MIDI}8001000100010000`]);
    expect(host.heard).toEqual(["20903c40"]);
    peer.say(`${MIDI}ff01000120903d40`);
    expect([host.heard, host.gaps]).toEqual([["20903c40", "20903d40", "20903e40"], 0]);
  });

  test.each([
    ["a retransmit error", "8101010000010000"],
    ["a NAK", "8f01010080010001"],
    ["silence", ""],
  ])("after %s, the hole is reported, the notes before it end, and the music goes on", (_, reply) => {
    const { host, peer } = joined();
    peer.say(`${MIDI}ff02000040903c00c0000000`);
    peer.say(`${MIDI}ff01000220903e40`, 0, 15);
    peer.say(MIDI + reply, 0, reply ? 3 : 700);
    expect([host.heard, host.gaps]).toEqual([["40903c00 c0000000", "40803c00 80000000", "20903e40"], 1]);
  });

  test("a peer may begin to count just below the wrap", () => {
    const { host, peer } = joined();
    for (const number of ["fffe", "ffff", "0000"]) peer.say(`${MIDI}ff01${number}20b001${number.slice(3)}0`);
    expect([host.heard.length, host.gaps]).toEqual([3, 0]);
  });

  test("nothing is sent between a reset and its reply, and then the numbers begin at 0", () => {
    const { network, host, peer } = joined();
    host.play("20b00100");
    network.run(500);
    peer.listen(0);
    host.session.reset(network.now);
    host.play("20b00101");
    expect(withoutPings(peer.listen(400))).toEqual([`${MIDI}82000000`, `${MIDI}82000000`]);
    expect(peer.say(`${MIDI}83000000`)).toEqual([`${MIDI}ff01000020b00101`]);
  });
});
