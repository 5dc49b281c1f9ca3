import { describe, expect, test } from "bun:test";
import { decodeJournal } from "../../workers/midi/backends/network/rtp/journal";
import { decodePacket } from "../../workers/midi/backends/network/rtp/packet";
import { Network } from "./simulation";

/** Plays `before`, loses `lost`, and returns what the receiver makes of the journal. */
function repairOf(before: string[], lost: string[], outageMs = 0) {
  const network = new Network();
  const { host, client } = network.pair("rtp");
  client.play("f8", ...before);
  network.run(200);
  host.heard = [];
  network.drops = () => true;
  client.play(...lost);
  network.run(outageMs);
  network.drops = () => false;
  network.run(2000);
  return host.heard;
}

const lastJournal = (network) =>
  decodeJournal(network.log.map(({ bytes }) => decodePacket(bytes)).findLast(Boolean).journal);

describe("the journal makes up for a lost", () => {
  test.each([
    ["note-off", ["903c40"], ["803c40"], ["803c00"]],
    ["note-on", [], ["903c40"], ["903c40"]],
    ["whole note by leaving it out", [], ["903c40", "803c40"], []],
    ["program, with its bank", [], ["b00001", "b02002", "c005"], ["b00001", "b02002", "c005"]],
    ["sweep with its last value", [], ["b10110", "b10120", "b10130"], ["b10130"]],
    ["value that was set already by sending nothing", ["b00764"], ["b00764"], []],
    ["bend", [], ["e20102"], ["e20102"]],
    ["pressure of each kind", ["903c40"], ["d011", "a03c22"], ["d011", "a03c22"]],
    ["RPN", [], ["b06500", "b06400", "b0060c"], ["b06500", "b06400", "b0060c"]],
    ["NRPN", [], ["b06301", "b06202", "b00603", "b02604"], ["b06301", "b06202", "b00603", "b02604"]],
    ["second All Notes Off", ["b07b00", "903c40"], ["b07b00"], ["803c00", "b07b00"]],
    ["system reset", ["903c40"], ["ff"], ["803c00", "ff"]],
  ])("%s", (_, before, lost, expected) => {
    expect(repairOf(before, lost)).toEqual(expected);
  });

  test("note-on by leaving it out once it is too late to play", () => {
    expect(repairOf([], ["903c40", "b00764"], 500)).toEqual(["b00764"]);
  });
});

test("feedback empties the journal", () => {
  const network = new Network();
  const { client } = network.pair("rtp");
  client.play("903c40");
  client.play("f8");
  expect(lastJournal(network).channels).toHaveLength(1);
  network.run(100);
  client.play("f8");
  expect(lastJournal(network).channels).toEqual([]);
});

test("without feedback, and with all there is to remember, a datagram still fits in 1400 bytes", () => {
  const network = new Network();
  const { host, client } = network.pair("rtp");
  network.drops = ({ bytes }) => bytes.toString("latin1", 2, 4) === "RS";
  const hex = (value) => value.toString(16).padStart(2, "0");
  for (let count = 0; count < 16 * 128; count++) {
    client.play(...[0x90, 0xa0, 0xb0].map((kind) => `${hex(kind + (count >> 7))}${hex(count % 120)}01`));
  }
  network.run(100);
  expect(host.heard).toHaveLength(3 * 16 * 128);
  expect(Math.max(...network.log.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(1400);
});

test("with the journal off, none is sent", () => {
  const network = new Network();
  const { client } = network.pair("rtp", { journal: false });
  client.play("903c40");
  client.play("803c40");
  network.run(1000);
  const packets = network.log.map(({ bytes }) => decodePacket(bytes)).filter(Boolean);
  expect(packets.map(({ journal }) => journal)).toEqual([undefined, undefined]);
});

test("a long SysEx goes in parts, with a clock between them, and arrives whole", () => {
  const network = new Network();
  const { host, client } = network.pair("rtp");
  client.play(`f0${"11".repeat(3000)}`, "f8", `${"22".repeat(3000)}f7`);
  network.run(10);
  expect(host.heard).toEqual(["f8", `f0${"11".repeat(3000)}${"22".repeat(3000)}f7`]);
});

test.each(["host", "client"])("input has the %s's time on our clock, whatever the delay and the drift", (role) => {
  const network = new Network();
  const nodes = { host: network.host("rtp"), client: network.client("rtp") };
  const [from, to] = role === "host" ? [nodes.host, nodes.client] : [nodes.client, nodes.host];
  // Its time stamps wrap in the middle.
  from.clock = { offsetMs: 2 ** 32 / 10 - 300_000, rate: 1 + 40e-6 };
  network.weather = { loss: 0, duplication: 0, delayMs: 20, jitterMs: 1 };
  network.run(5000);
  const sentAt = Array.from({ length: 600 }, () => {
    from.play("f8");
    network.run(1000);
    return network.now - 1000;
  });
  expect(to.times).toHaveLength(600);
  expect(Math.max(...to.times.map((time, index) => Math.abs(time - sentAt[index])))).toBeLessThan(0.8);
});
