import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { performance, stateAfter } from "./music";
import { Network } from "./simulation";

const BAD_LINK = { loss: 0.1, duplication: 0.05, delayMs: 2, jitterMs: 8 };

/** The seed of a failure replays it. */
function forSeeds(title: string, runs: number, check: (network: Network) => void) {
  const property = fc.property(fc.noShrink(fc.noBias(fc.nat())), (seed) => void check(new Network(seed)));
  test(title, () => fc.assert(property, fuzzing(runs)), NO_TIME_LIMIT);
}

/** Plays each group of messages in turn, with a partition of `partitionMs` now and then. */
function play(network: Network, node, groups, partitionMs = 0) {
  const sent = [];
  let healsAt = -Infinity;
  network.drops = () => network.now < healsAt;
  for (const group of groups) {
    if (network.now > healsAt + 2000 && network.random() < 0.01) healsAt = network.now + partitionMs;
    node.play(...group);
    sent.push(...group);
    network.run(network.random() < 0.02 ? 300 : network.random() * 4);
  }
  network.run(4000 + partitionMs);
  return sent;
}

/** Controller changes that are all different, so that order and repeats show. */
function* numbered(network: Network, groups: number) {
  for (let group = 0, count = 0; group < groups; group++) {
    const length = 1 + Math.floor(network.random() ** 8 * 50);
    yield Array.from({ length }, () => `40b00100 ${(count++).toString(16).padStart(8, "0")}`);
  }
}

describe("RTP-MIDI at 10% loss, with duplication, reordering and delay", () => {
  for (const partitionMs of [0, 1500]) {
    const title = `leaves no note stuck and all else at its last value, with partitions of ${partitionMs} ms`;
    forSeeds(title, 40, (network) => {
      network.weather = BAD_LINK;
      const { host, client } = network.pair("rtp");
      const [from, to] = network.random() < 0.5 ? [host, client] : [client, host];
      const sent = play(network, from, performance(network.random, 500), partitionMs);
      expect(stateAfter(to.heard)).toEqual(stateAfter(sent));
      expect(to.stats.lost).toBeGreaterThan(20);
      expect([to.stats.repaired, to.gaps, to.endings]).toEqual([to.stats.lost, 0, []]);
    });
  }

  forSeeds("without the journal, every gap is reported and the same check fails", 3, (network) => {
    network.weather = BAD_LINK;
    const { host, client } = network.pair("rtp", { journal: false });
    const sent = play(network, client, performance(network.random, 500));
    expect(stateAfter(host.heard)).not.toEqual(stateAfter(sent));
    expect([host.gaps > 20, host.stats.repaired]).toEqual([true, 0]);
  });

  forSeeds("a SysEx arrives whole or not at all", 10, (network) => {
    network.weather = BAD_LINK;
    const { host, client } = network.pair("rtp");
    const dumps = Array.from({ length: 60 }, (_, index) => `f0${(16 + index).toString(16).repeat(index * 60)}f7`);
    play(
      network,
      client,
      dumps.values().map((dump) => dump.match(/.{1,2000}/g)),
    );
    expect(host.heard).toEqual(dumps.filter((dump) => host.heard.includes(dump)));
    expect([host.heard.length > 5, host.gaps > 0]).toEqual([true, true]);
  });
});

describe("Network MIDI 2.0 at 10% loss, with duplication, reordering and delay", () => {
  for (const [fec, partitionMs] of [
    [2, 0],
    [0, 0],
    [2, 1500],
    [0, 1500],
  ]) {
    const title = `delivers every message once and in order, or reports the gap: FEC ${fec}, partitions of ${partitionMs} ms`;
    forSeeds(title, 20, (network) => {
      network.weather = BAD_LINK;
      const { host, client } = network.pair("midi2", { fec });
      const [from, to] = network.random() < 0.5 ? [host, client] : [client, host];
      const sent = play(network, from, numbered(network, 400), partitionMs);
      const heard = new Set(to.heard);
      expect(to.heard).toEqual(to.gaps === 0 ? sent : sent.filter((message) => heard.has(message)));
      // A keep-alive that was lost just now is not yet repaired.
      network.weather = { ...BAD_LINK, loss: 0 };
      network.run(2000);
      expect(to.stats.lost > to.stats.repaired).toBe(to.gaps > 0);
      expect([to.stats.repaired > 10, to.endings]).toEqual([true, []]);
    });
  }

  test("a first message that is lost for longer than a peer that numbers from 1 is waited for is reported", () => {
    const network = new Network();
    const host = network.host("midi2");
    const peer = network.script();
    peer.say("4d494449 01010100 41000000");
    peer.say("4d494449 ff010001 20b00102", 0, 100);
    expect([host.heard, host.gaps]).toEqual([["20b00102"], 0]);
    expect(peer.listen(300).map((hex) => hex.replaceAll(" ", ""))).toContain("4d4944498001000000010000");
    peer.say("4d494449 ff010000 20b00101");
    expect([host.heard, host.gaps]).toEqual([["20b00102"], 1]);
  });

  test("that first message is still asked for after a partition of three seconds", () => {
    const network = new Network();
    network.host("midi2");
    const peer = network.script();
    peer.say("4d494449 01010100 41000000");
    peer.say("4d494449 ff010001 20b00102", 0, 3000);
    expect(peer.listen(1500).map((hex) => hex.replaceAll(" ", ""))).toContain("4d4944498001000000010000");
  });

  test("in a hundred thousand messages there is no gap, and the numbers wrap", () => {
    const network = new Network();
    const { host, client } = network.pair("midi2");
    network.weather = BAD_LINK;
    const sent = Array.from({ length: 100_000 }, (_, count) => `40b00100 ${count.toString(16).padStart(8, "0")}`);
    for (const message of sent) {
      client.play(message);
      network.run(1);
    }
    network.run(2000);
    expect([host.gaps, host.heard.length, host.heard.join() === sent.join()]).toEqual([0, sent.length, true]);
  }, 60_000);
});
