// What other Network MIDI 2.0 implementations do, each habit as a script on the simulated network.
import { describe, expect, test } from "bun:test";
import { CLIENT, HOST, Network } from "./simulation";

const MIDI = "4d494449";
const IDENTITY = "4100000042000000";
const INVITATION = `${MIDI}01020100${IDENTITY}`;
const ACCEPTED = `${MIDI}10020100${IDENTITY}`;
const CANCELLED = `${MIDI}f0008000`;
const PING = `${MIDI}2001000000000000`;
const OUR_INVITATION = expect.stringMatching(`^${MIDI}01`);

const challenge = (letter, attempt = 0) => `${MIDI}1206010${attempt}${hexOf(letter.repeat(16))}${IDENTITY}`;
const proofFor = (letter) => `${MIDI}02080000${Bun.SHA256.hash(`${letter.repeat(16)}secret`, "hex")}`;
const hexOf = (text) => Buffer.from(text).toString("hex");

/** A client of ours, and a scripted host that has had its first invitation. */
function inviting(config = {}) {
  const network = new Network();
  const host = network.script(HOST, CLIENT);
  const client = network.client("midi2", config);
  host.listen(5);
  return { network, host, client };
}

function joined(config = {}) {
  const all = inviting(config);
  all.host.say(ACCEPTED);
  return all;
}

describe("a peer that takes one packet in each command, and plays repeats again", () => {
  const PLAIN = [`${MIDI}ff01000220903c40ff01000320903d40`, `${MIDI}ff01000400000000`];

  test("gets just that once it has refused an empty command, as Zephyr does", () => {
    const { host, client } = joined();
    client.play("20b00100");
    expect(host.listen(12).at(-1)).toBe(`${MIDI}ff01000020b00100ff000001`);
    host.say(`${MIDI}8f010300ff000001`);
    client.play("20903c40", "20903d40");
    expect(host.listen(12)).toEqual(PLAIN);
  });

  test("gets it from the start if it gives no name and no id, as pymidi2 does", () => {
    const network = new Network();
    const host = network.host("midi2");
    const guest = network.script();
    guest.say(`${MIDI}01000000`);
    host.play("20b00100");
    expect(guest.listen(12)).toEqual([`${MIDI}ff01000020b00100`, `${MIDI}ff01000100000000`]);
    host.play("20903c40", "20903d40");
    expect(guest.listen(12)).toEqual(PLAIN);
  });
});

test("a host that restarts and then refuses our data, as Zephyr does, is invited again and needs no reset", () => {
  const { host, client } = joined();
  host.say(`${MIDI}ff01000020903c40`);
  host.say(`${MIDI}8f010200ff000000`, 0, 510);
  expect([client.heard, client.endings]).toEqual([["20903c40", "20803c00"], ["no longer knows the session"]]);
  host.say(`${MIDI}8f010200f0000400`);
  host.say(ACCEPTED);
  client.play("20903e40");
  expect(host.listen(3)).toEqual([`${MIDI}ff01000020903e40`]);
});

describe("when the reply that let us in is lost", () => {
  test("a host that refuses a second invitation, as amidi2net does, gets a goodbye before the third", () => {
    const { host } = inviting();
    expect(host.listen(500)).toEqual([OUR_INVITATION, PING]);
    expect(host.say(`${MIDI}7f01020001030200`, 0, 1000)).toEqual([CANCELLED, OUR_INVITATION, PING]);
  });

  test("a host that refuses a second proof is invited afresh", () => {
    const { host, client } = inviting({ secret: "secret" });
    expect(host.say(challenge("a"), 0, 510)).toEqual([proofFor("a"), proofFor("a")]);
    expect(host.say(`${MIDI}8f01020002080000`, 0, 1000)).toEqual([CANCELLED, OUR_INVITATION]);
    expect(host.say(challenge("b"))).toEqual([proofFor("b")]);
    host.say(ACCEPTED);
    expect(client.peers).toHaveLength(1);
  });

  test("a host that answers pings but no further invitation, as NetUMP does, gets a goodbye", () => {
    const { host } = inviting();
    host.listen(500);
    const heard = [1, 2, 3].flatMap(() => host.say(`${MIDI}2101000000000000`, 0, 500));
    expect(heard).toEqual([OUR_INVITATION, PING, OUR_INVITATION, PING, CANCELLED]);
    expect(host.listen(500)).toEqual([OUR_INVITATION, PING]);
  });

  test("a host that is only slow gets none", () => {
    const network = new Network();
    network.weather.delayMs = 1200;
    const { host, client } = network.pair("midi2", { rule: { kind: "secret", secret: "s" }, secret: "s" });
    network.run(10_000);
    expect([host.endings, client.endings, client.failures]).toEqual([[], [], []]);
  });
});

describe("a host that finds fault with a proof and gives a new nonce, as Zephyr does", () => {
  const REFUSED = ["refused: refused the secret or password"];

  test("gets one more if it had two invitations, since it may have checked against the first one's nonce", () => {
    const { host, client } = inviting({ secret: "secret" });
    host.listen(500);
    host.say(challenge("b"));
    expect([host.say(challenge("c", 1)), client.failures]).toEqual([[proofFor("c")], []]);
    expect([host.say(challenge("d", 1)), client.failures]).toEqual([[CANCELLED], REFUSED]);
  });

  test("gets no second guess otherwise", () => {
    const { host, client } = inviting({ secret: "secret" });
    host.say(challenge("a"));
    expect([host.say(challenge("b", 1)), client.failures]).toEqual([[CANCELLED], REFUSED]);
  });
});

test("a machine that answers in the host's place is not believed without the ping that only the host got", () => {
  const { network, host, client } = inviting();
  const other = network.script({ ...HOST, address: "192.0.2.9" }, CLIENT);
  expect(other.say(ACCEPTED)).toEqual([]);
  const id = host.listen(0)[0].slice(-8);
  other.say(`${MIDI}2101000000000001ff01000020903c40`);
  host.say(`${MIDI}21010000${id}`);
  expect([client.peers, client.heard]).toEqual([[], []]);
  other.say(`${MIDI}21010000${id}`);
  expect(client.peers).toMatchObject([{ address: "192.0.2.9" }]);
});

test("a host may ask a person after it has had the secret", () => {
  const { host, client } = inviting({ secret: "secret" });
  host.say(challenge("a"));
  host.say(`${MIDI}11020100${IDENTITY}`, 0, 60_000);
  host.say(ACCEPTED);
  expect([client.peers.length, client.failures]).toEqual([1, []]);
});

test.each([
  ["ignores a reset, as NetUMP does", (ping) => `21010000${ping}`],
  ["refuses a reset", (ping) => `8f0101008200000021010000${ping}`],
  ["takes a reset", (ping) => `8300000021010000${ping}`],
  ["answers a reset late", (ping) => `21010000${ping}83000000`],
])("a guest that restarts on the same port, and %s, plays on at once", (_, answer) => {
  const network = new Network();
  const host = network.host("midi2");
  const guest = network.script();
  guest.say(INVITATION);
  guest.say(`${MIDI}ff01000020903c40`, 0, 2500);
  const ping = guest.say(INVITATION).at(-1).slice(-8);
  host.play("20b00101");
  expect(guest.say(MIDI + answer(ping))).toEqual([`${MIDI}ff01000020b00101`]);
  guest.say(`${MIDI}ff01000020903e40`);
  expect([host.heard, host.gaps]).toEqual([["20903c40", "20803c00", "20903e40"], 0]);
});

test("notes from before the session, which amidi2net sends when asked for number 0, are not played", () => {
  const { host, client } = joined();
  expect(host.say(`${MIDI}ff01000120b00101`)).toEqual([`${MIDI}8001000000010000`]);
  host.say(`${MIDI}ff01ffff20903c40ff01000020903d40`);
  expect([client.heard, client.gaps, client.stats.lost]).toEqual([["20b00101"], 0, 0]);
});

test("several new commands in one datagram, as Windows sends them, are no loss", () => {
  const { host, client } = joined();
  const say = (...numbers) => host.say(MIDI + numbers.map((number) => `ff01000${number}20b0010${number}`).join(""));
  say(0);
  say(0, 1);
  say(0, 1, 2, 3, 4);
  say(3, 4, 5, 6);
  expect([client.heard.length, client.stats]).toMatchObject([7, { lost: 0, repaired: 0 }]);
  say(6, 7, 8, 9);
  expect([client.heard.length, client.stats]).toMatchObject([10, { lost: 1, repaired: 1 }]);
});
