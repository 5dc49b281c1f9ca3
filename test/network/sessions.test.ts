// What holds for both protocols, on the simulated network.
import { describe, expect, test } from "bun:test";
import { isInSubnet } from "../../workers/midi/backends/network/subnet";
import { CLIENT, HOST, Network, PROTOCOLS } from "./simulation";

describe.each(PROTOCOLS)("%s", (protocol) => {
  const say = (hex) => (protocol === "rtp" ? hex : `20${hex}`);
  const at = (index) => ({ address: `192.0.2.${10 + index}`, port: 6004 });
  const subnets = [{ address: "192.0.2.0", prefix: 30 }];

  test("each side learns the other's name, and the round trip", () => {
    const network = new Network();
    network.weather.delayMs = 3;
    const { host, client } = network.pair(protocol);
    network.run(100);
    expect([host.peers, client.peers]).toMatchObject([[{ ...CLIENT, name: "Client" }], [{ ...HOST, name: "Host" }]]);
    for (const node of [host, client]) expect(node.stats.roundTripMs).toBeCloseTo(6, 0);
  });

  test("a session that says nothing for an hour stays up, at 10% loss", () => {
    const network = new Network();
    const { host, client } = network.pair(protocol);
    network.weather.loss = 0.1;
    network.run(3_600_000);
    expect([host.endings, client.endings]).toEqual([[], []]);
  });

  test("when the link is cut, notes and pedals end on both sides; when it is back, so is the session", () => {
    const network = new Network();
    const { host, client } = network.pair(protocol);
    for (const node of [host, client]) node.play(say("903c40"), say("b0407f"));
    network.run(100);
    network.drops = () => true;
    network.run(4500);
    expect([host.endings, client.endings]).toEqual([[], []]);
    network.run(1500);
    for (const node of [host, client]) {
      expect([node.heard.slice(2), node.endings]).toEqual([[say("803c00"), say("b04000")], ["stopped answering"]]);
    }
    network.run(60_000);
    network.drops = () => false;
    network.until(() => host.session && client.session, 1000);
    client.play(say("903e40"));
    network.run(100);
    expect(host.heard.slice(4)).toEqual([say("903e40")]);
  });

  test.each(["host", "client"])("a %s that restarts is heard again, and its old notes end", (role) => {
    const network = new Network();
    const nodes = network.pair(protocol);
    const other = nodes[role === "host" ? "client" : "host"];
    for (let count = 0; count < 20; count++) nodes[role].play(say("b00100"));
    nodes[role].play(say("903c40"));
    network.run(3000);
    network.remove(nodes[role]);
    const again = network[role](protocol);
    network.until(() => again.session);
    network.run(100);
    again.play(say("903e40"));
    network.run(500);
    expect(other.heard.slice(20)).toEqual([say("903c40"), say("803c00"), say("903e40")]);
  });

  test("a goodbye follows the end of our notes, and waits until the last message has got through", () => {
    const network = new Network();
    const { host, client } = network.pair(protocol);
    client.play(say("903c40"));
    network.run(100);
    const healsAt = network.now + 25;
    network.drops = () => network.now < healsAt;
    client.play(say("b00701"));
    client.station.close(client.now);
    network.run(1000);
    expect(host.heard.toSorted()).toEqual([say("803c00"), say("903c40"), say("b00701")]);
    expect([host.endings, host.gaps, client.station.finished]).toEqual([["said goodbye"], 0, true]);
  });

  test("our notes end before a goodbye, for a peer that would not end them", () => {
    const network = new Network();
    const { host, client } = network.pair(protocol);
    client.play(say("903c40"));
    network.drops = ({ bytes }) => /^(ffff4259|4d494449f0)/.test(bytes.toString("hex"));
    client.station.abort(client.now);
    network.run(100);
    expect([host.heard, host.endings]).toEqual([[say("903c40"), say("803c00")], []]);
  });

  test("a client whose first invitation has no answer gives up, and says no more", () => {
    const network = new Network();
    const client = network.client(protocol);
    network.run(5100);
    const sent = network.log.length;
    network.run(60_000);
    expect([client.failures, client.station.finished]).toEqual([["timeout: did not answer"], true]);
    expect(network.log).toHaveLength(sent);
  });

  test("a client tries each of a host's addresses", () => {
    const network = new Network();
    network.host(protocol);
    const client = network.client(protocol, { targets: [at(1), at(2), HOST] });
    network.run(600);
    expect(client.peers).toMatchObject([HOST]);
  });

  test.each([
    ["lets us in", {}, 1, []],
    ["asks for a secret", protocol === "midi2" ? { rule: { kind: "secret", secret: "s" } } : {}, 1, []],
    ["refuses", { maxSessions: 0 }, 0, ["refused"]],
  ])("a host that %s from another of its addresses than we invited is heard", (_, config, sessions, failures) => {
    const network = new Network();
    const host = network.host(protocol, config);
    network.aliases.set(at(0).address, HOST.address);
    const client = network.client(protocol, { secret: "s", targets: [{ ...HOST, address: at(0).address }] });
    network.run(20_000);
    expect([host.peers.length, client.peers.length, host.endings]).toEqual([sessions, sessions, []]);
    expect(client.failures.map((failure) => failure.split(":")[0])).toEqual(failures);
  });

  test("a list admits its addresses and no others", () => {
    const network = new Network();
    const host = network.host(protocol, { rule: { kind: "list", subnets } });
    const [, outsider] = [network.client(protocol), network.client(protocol, {}, at(0))];
    network.run(100);
    expect([host.peers, outsider.failures]).toMatchObject([[CLIENT], ["refused: refused the invitation"]]);
  });

  test.each([true, false])("the app is asked once, and its answer (%p) may take seconds", (admitted) => {
    const network = new Network();
    const host = network.host(protocol, { rule: { kind: "ask" } });
    const client = network.client(protocol);
    network.run(3000);
    expect([host.questions.map(({ peer }) => peer.name), host.peers]).toEqual([["Client"], []]);
    host.questions[0].answer(admitted);
    network.run(100);
    expect([host.peers.length, client.failures.length]).toEqual(admitted ? [1, 0] : [0, 1]);
  });

  test("a full host refuses, until someone leaves", () => {
    const network = new Network();
    const host = network.host(protocol, { maxSessions: 2 });
    const clients = [0, 1, 2].map((index) => network.client(protocol, {}, at(index)));
    network.run(100);
    expect([host.peers.length, clients[2].failures.length]).toEqual([2, 1]);
    clients[0].station.close(network.now);
    network.run(500);
    network.client(protocol, {}, at(3));
    network.run(100);
    expect(host.peers).toHaveLength(3);
  });

  test("a session's datagrams count for nothing from another address or port, or after its end", () => {
    const network = new Network();
    const { host, client } = network.pair(protocol);
    network.run(100);
    network.drops = ({ from }) => from.address === CLIENT.address && from.port < 7000;
    const start = network.log.length;
    client.play(say("903c40"));
    client.station.abort(client.now);
    const copies = network.log.slice(start);
    for (const from of [
      { ...at(0), port: 6005 },
      { ...CLIENT, port: 7005 },
    ]) {
      for (const { bytes, to } of copies) network.send(bytes, from, to);
    }
    network.run(100);
    expect([host.heard, host.endings]).toEqual([[], []]);
    network.run(6000);
    network.drops = () => false;
    for (const { bytes, from, to } of copies) network.send(bytes, from, to);
    network.run(100);
    expect([host.heard, host.endings.length]).toEqual([[], 1]);
  });

  test("twenty thousand strangers take a fixed amount of room, and keep nobody out", () => {
    const network = new Network();
    const host = network.host(protocol, {
      rule: protocol === "rtp" ? { kind: "anyone" } : { kind: "secret", secret: "s" },
    });
    const invitation = protocol === "rtp" ? "ffff494e000000020000000100000002" : "4d49444901000001";
    for (let count = 0; count < 20_000; count++) {
      host.receive(Buffer.from(invitation, "hex"), { address: `2001:db8::${count.toString(16)}`, port: 9 }, 0);
    }
    expect([host.station.candidates.size, host.peers.length]).toEqual([256, 0]);
    const client = network.client(protocol, { secret: "s" });
    network.until(() => client.session, 2000);
    network.run(121_000);
    expect(host.station.candidates.size).toBe(0);
  });

  test("one stranger gets at most 500 answers a second", () => {
    const network = new Network();
    const host = network.host(protocol, { rule: { kind: "list", subnets } });
    const invitation = protocol === "rtp" ? "ffff494e000000020000000100000002" : "4d49444901000000";
    for (let count = 0; count < 5000; count++) host.receive(Buffer.from(invitation, "hex"), at(0), 0);
    expect(network.log).toHaveLength(500);
  });

  test("a name cannot steer a terminal, or be longer than 98 bytes", () => {
    const network = new Network();
    const host = network.host(protocol);
    network.client(protocol, { name: `\x1b[2J\u202e${"é".repeat(100)}` });
    network.run(100);
    expect(host.peers[0].name).toBe(` [2J ${"é".repeat(45)}`);
  });
});

test.each([
  ["10.1.2.3", "10.1.0.0", 16, true],
  ["10.2.2.3", "10.1.0.0", 15, false],
  ["10.1.2.3", "10.1.2.30", 32, false],
  ["fe80::1%eth0", "fe80::", 10, true],
  ["2001:db8::1:0", "2001:db8:0:0:0:0:1:0", 128, true],
  ["2001:db8::1", "2001:db9::", 32, false],
  ["::1", "0.0.0.0", 0, false],
])("%s in %s/%d is %p", (address, start, prefix, expected) => {
  expect(isInSubnet(address, { address: start, prefix })).toBe(expected);
});
