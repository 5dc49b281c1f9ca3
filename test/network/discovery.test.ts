// DNS-SD, and sockets on all addresses, only ever run in namespaces that these tests make.
import { expect, test } from "bun:test";
import { join } from "node:path";
import { Directory } from "../../src/network/discovery/directory";
import { bin, start } from "../cli/support";
import { describeWith, need } from "../support/needs";
import { needNamespaces, onIsland, twoMachines } from "./machines";
import { bytesOf, needsVectors, vectorsOf } from "./vectors";

const fixture = (name) => join(import.meta.dir, "fixtures", name);
const midiloom = (...args) => [process.execPath, bin, ...args, "--backend", "loopback"];
const sharing = (...args) => midiloom("share", "loopback", "--accept", "anyone", ...args);
const linesOf = ({ text }) =>
  text
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line));

describeWith(needsVectors, "captured announcements", () => {
  test("give their hosts, until their records run out", async () => {
    const { decode } = await import("dns-packet");
    const directory = new Directory(["rtp", "midi2"]);
    for (const { hex } of vectorsOf("mdns")) directory.learn(decode(bytesOf(hex)).answers, 0);
    expect([...directory.survey(119_000).peers.values()]).toMatchObject([
      { protocol: "rtp", name: "av", host: "avhost.local", url: "rtp://10.9.0.2:5006" },
      { protocol: "midi2", name: "Avahi", productId: "a1", addresses: ["10.9.0.2", "fe80::bcbd:4dff:fe5e:8e59"] },
      { protocol: "midi2", name: "Zero", url: "midi2://10.9.0.2:5690" },
    ]);
    const { peers, questions } = directory.survey(121_000);
    expect([peers.size, questions[0]]).toEqual([0, { name: "av._apple-midi._udp.local", type: "SRV" }]);
  });
});

test("a host stays the same when it gains an address, and is another once it has lost the one it was found at", () => {
  const directory = new Directory(["rtp"]);
  const instance = "Stage._apple-midi._udp.local";
  const announce = (address, now) => {
    const records = [
      { type: "PTR", name: "_apple-midi._udp.local", data: instance },
      { type: "SRV", name: instance, data: { target: "stage.local", port: 5004 } },
      { type: "A", name: "stage.local", data: address },
    ];
    directory.learn(
      records.map((record) => ({ ...record, ttl: 120 })),
      now,
    );
    return [...directory.survey(now).peers][0];
  };
  const [first] = announce("192.0.2.1", 0);
  expect(announce("192.0.2.7", 60_000)[0]).toBe(first);
  const [last, { url }] = announce("192.0.2.7", 121_000);
  expect([last === first, url]).toEqual([false, "rtp://192.0.2.7:5004"]);
});

describeWith([needNamespaces(), need.path("/usr/lib/python3/dist-packages/zeroconf")], "on two machines", () => {
  test("python-zeroconf finds us and is found, and keeps the name that we both want", async () => {
    using machines = await twoMachines();
    using python = machines.second.start(["/usr/bin/python3", fixture("zeroconf-peer.py")]);
    await python.out.until("ready");
    using rtp = machines.first.start(sharing("--name", "Taken"));
    using _midi2 = machines.first.start(sharing("--name", "Bühne 2.0", "--protocol", "midi2"));
    using ports = machines.first.start(midiloom("ports", "--network", "--watch", "--json"));
    await rtp.err.until("at rtp://192.0.2.1:5004.");
    await rtp.err.until('find it as "Taken (2)"');
    await python.out.until('"Added"', 4);
    expect(
      linesOf(python.out)
        .filter(({ addresses }) => addresses?.includes("192.0.2.1"))
        .sort((a, b) => a.port - b.port),
    ).toMatchObject([
      { name: "Taken (2)._apple-midi._udp.local.", port: 5004 },
      { port: 5673, text: { UMPEndpointName: "Bühne 2.0", ProductInstanceId: expect.stringMatching(/^midiloom-/) } },
    ]);

    await rtp.stop();
    await python.out.until('"Removed"');
    expect(linesOf(python.out).filter(({ change }) => change === "Removed")).toEqual([
      { change: "Removed", name: "Taken (2)._apple-midi._udp.local." },
    ]);
    for (const text of ["rtp://192.0.2.2:5004", "midi2://192.0.2.2:5690", "Zero  [2J"]) await ports.out.until(text);
    await python.stop();
    await ports.out.until('"event":"removed","protocol":"midi2","name":"Zero');
  });

  test.each([
    ["IPv4", true, "192.0.2.1"],
    ["link-local IPv6 alone", false, "fe80::1%wire"],
  ])("a host is found, and reached by its .local name, over %s", async (_, ipv4, address) => {
    using machines = await twoMachines({ ipv4 });
    using host = machines.first.start(sharing("--protocol", ipv4 ? "rtp" : "midi2"));
    await host.err.until("find it as");
    const { stdout, stderr } = await machines.second.start([process.execPath, fixture("found.ts")]).result;
    expect([stdout, stderr]).toEqual([`${address}\n${address}\n`, ""]);
  });

  test("with no network at all, the ports are still listed", async () => {
    const { status, stdout, stderr } = await start(["unshare", "-rn", ...midiloom("ports", "--network")]).result;
    expect([status, stdout]).toEqual([0, expect.stringMatching(/Loopback.*On the network\n {2}\(none found\)/s)]);
    expect(stderr).toContain("A host can still be reached by its URL");
  });

  test("no socket is opened and no DNS-SD loaded unasked, and none of it needs a network", async () => {
    const { stdout, stderr } = await onIsland([process.execPath, fixture("unasked.ts")]).result;
    expect([stdout, stderr]).toEqual(["opened 0 false\nconnected 4 false\nclosed 0 false\nannounced 0 true\n", ""]);
  });
});
