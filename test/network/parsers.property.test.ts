// Damaged and invented datagrams, given to hosts and clients in every state.
import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { performance } from "./music";
import { CLIENT, HOST, Network, PROTOCOLS } from "./simulation";

const CONFIG = { rule: { kind: "secret", secret: "s" }, secret: "s" };

/** A session that has had all that its protocol can say, so that its datagrams are worth damaging. */
function lively(protocol) {
  const network = new Network();
  const { host, client } = network.pair(protocol, protocol === "rtp" ? {} : CONFIG);
  network.weather.loss = 0.3;
  for (const group of performance(network.random, 40)) {
    for (const node of [host, client]) {
      if (protocol === "rtp") node.play(...group, "f07d01", "02f7");
      else node.play(...group.map((hex) => `20${hex.padEnd(6, "0")}`), "30167d01 02030405", "40903c00 c0000000");
    }
    network.run(5);
  }
  network.weather.loss = 0;
  return { network, host, client };
}

const edit = fc.record({ at: fc.nat(), byte: fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xf0, 0xf7, 0xff)) });
const damage = fc.record({
  pick: fc.nat(),
  edits: fc.array(edit, { maxLength: 6 }),
  cutAt: fc.option(fc.nat(60), { freq: 2 }),
  tail: fc.uint8Array({ maxLength: 40 }),
  /** RTP-MIDI reads a journal only in a packet that follows a loss. */
  ahead: fc.nat(3),
});

function damaged({ bytes }, { edits, cutAt, tail }) {
  const copy = Buffer.concat([bytes.subarray(0, cutAt ?? undefined), tail]);
  for (const { at, byte } of edits) copy[at % copy.length] = byte;
  return copy;
}

const WORDS = [1, 1, 1, 2, 2, 4, 1, 1, 2, 2, 2, 3, 3, 4, 4, 4];
const isWhole = {
  rtp: (hex) => /^(([89abe].|f2)([0-7].){2}|([cd].|f[13])[0-7].|f[68a-cef]|f0([0-7].)*f7)$/.test(hex),
  midi2: (hex) => hex.split(" ").length === WORDS[Number.parseInt(hex[0], 16)],
};

describe.each(PROTOCOLS)("%s", (protocol) => {
  test(
    "from within a session, nothing throws, only whole messages come out, and no datagram is too long",
    () => {
      const property = fc.property(fc.array(damage, { minLength: 50, maxLength: 100 }), (damages) => {
        const { network, host, client } = lively(protocol);
        const originals = [...network.log];
        let sequence = 0;
        for (const one of damages) {
          const original = originals[one.pick % originals.length];
          const bytes = damaged(original, one);
          sequence += one.ahead;
          if (bytes[0] === 0x80 && bytes.length > 4)
            bytes.writeUInt16BE((bytes.readUInt16BE(2) + 100 + sequence) & 0xffff, 2);
          network.send(bytes, original.from, original.to);
          network.run(2);
        }
        network.run(1000);
        expect([...host.heard, ...client.heard].filter((hex) => !isWhole[protocol](hex))).toEqual([]);
        expect(network.log.filter(({ bytes }) => bytes.length > 1400)).toEqual([]);
      });
      fc.assert(property, fuzzing(60));
    },
    NO_TIME_LIMIT,
  );

  test(
    "from outside, nothing gets in or disturbs the session",
    () => {
      const property = fc.property(fc.array(damage, { minLength: 50, maxLength: 100 }), (damages) => {
        const network = new Network();
        const rule = { kind: "list", subnets: [{ address: CLIENT.address, prefix: 32 }] };
        const { host, client } = network.pair(protocol, protocol === "rtp" ? { rule } : CONFIG);
        const originals = lively(protocol).network.log;
        for (const one of damages) {
          const original = originals[one.pick % originals.length];
          network.send(damaged(original, one), { ...original.from, address: "192.0.2.66" }, original.to);
          network.run(2);
        }
        expect([host.peers, client.peers]).toMatchObject([[CLIENT], [HOST]]);
        expect([host.heard, client.heard, host.endings, client.endings]).toEqual([[], [], [], []]);
      });
      fc.assert(property, fuzzing(30));
    },
    NO_TIME_LIMIT,
  );
});
