// Datagrams of other implementations and of real peers: read, written again, and replayed to our state machines.
import { expect, test } from "bun:test";
import { wordToBytes } from "../../src/message/word";
import { digestOf } from "../../workers/midi/backends/network/midi2/authentication";
import { decodeDatagram, encodeDatagram } from "../../workers/midi/backends/network/midi2/commands";
import { decodeCommand, encodeCommand } from "../../workers/midi/backends/network/rtp/commands";
import { decodeJournal } from "../../workers/midi/backends/network/rtp/journal";
import { decodePacket } from "../../workers/midi/backends/network/rtp/packet";
import { SysexJoiner } from "../../workers/midi/backends/network/rtp/sysex-joiner";
import { toHex } from "../support/hex";
import { describeWith } from "../support/needs";
import { CLIENT, HOST, hexWords, Network } from "./simulation";
import { bytesOf, needsVectors, setsOf, vectorsOf } from "./vectors";

const hex32 = (word) => hexWords([word]);

/** A command of ours, in the words of the vectors. */
function asVector(command) {
  const { type, name, productId: id, sequence, reason, text, attempt: state } = command;
  const challenge = () => ({ state, nonce: command.nonce.toString(), name, id });
  return (
    {
      invitation: () => ({ command: type, name, id, capabilities: command.capabilities }),
      accepted: () => ({ command: type, name, id }),
      secretRequired: () => ({ command: "authRequired", ...challenge() }),
      userRequired: () => ({ command: "userAuthRequired", ...challenge() }),
      userDigest: () => ({ command: "invitationUserAuth", digest: toHex(command.digest), user: command.user }),
      data: () => ({ command: type, sequence, words: hexWords(command.words) }),
      ping: () => ({ command: type, pingId: hex32(command.id) }),
      pingReply: () => ({ command: type, pingId: hex32(command.id) }),
      retransmit: () => ({ command: "retransmitRequest", sequence, count: command.count }),
      retransmitError: () => ({ command: type, reason, sequence }),
      bye: () => ({ command: type, reason, text }),
      unknown: () => ({ command: type, code: command.header >>> 24 }),
      // We take amidi2net's 7F for the NAK that it is meant as.
      nak: () =>
        command.header >>> 24 === 0x7f
          ? { command: "unknown", code: 127 }
          : { command: type, reason, header: hex32(command.refused), text },
    }[type]?.() ?? { command: type }
  );
}

const typesIn = (datagrams) => datagrams.flatMap((hex) => decodeDatagram(bytesOf(hex)).map(({ type }) => type));

describeWith(needsVectors, "Network MIDI 2.0 captures", () => {
  test("the specification's digests come out", () => {
    for (const { nonce, secret, user = "", password = "", digest } of vectorsOf("midi2-digests")) {
      expect(toHex(digestOf(Buffer.from(nonce), secret ?? user, password))).toBe(digest);
    }
  });

  test("every datagram is read as its source meant it", () => {
    const replies = vectorsOf("midi2-host-replies").flatMap((step) => step.replies);
    const all = [...vectorsOf("midi2-datagrams"), ...vectorsOf("midi2-exchange"), ...replies];
    expect(all.length).toBeGreaterThan(70);
    for (const { hex, commands, invalid } of all) {
      const decoded = decodeDatagram(bytesOf(hex));
      if (invalid) expect(decoded.filter(({ type }) => type !== "malformed")).toEqual([]);
      else expect(decoded.map(asVector)).toEqual(commands);
    }
  });

  test("we write the same bytes", () => {
    for (const { hex } of setsOf("midi2-datagrams")[0].vectors.filter(({ note, invalid }) => !note && !invalid)) {
      expect(toHex(encodeDatagram(...decodeDatagram(bytesOf(hex))))).toBe(hex);
    }
  });

  test("our host answers a stranger's probes with amidi2net's bytes", () => {
    const network = new Network();
    network.host("midi2", { name: "amidi2net-server", productId: "0.1" });
    const peer = network.script();
    const [ping, data, bye, unknown, invitation] = setsOf("midi2-host-replies")[0].vectors;
    for (const { probe, replies } of [ping, data, bye]) expect(peer.say(probe)).toEqual([replies[0].hex]);
    // It ends a name that fills its last word with one more word of zeros, which we leave out.
    expect(decodeDatagram(bytesOf(peer.say(invitation.probe)[0])).map(asVector)).toEqual(
      invitation.replies[0].commands,
    );
    expect(peer.say(unknown.probe)).toEqual([unknown.replies[0].hex.replace("7f01", "8f01")]);
  });

  test("our client takes all that amidi2net's host sent, once, though it counts from 1 and on through a reset", () => {
    const network = new Network();
    const host = network.script(HOST, CLIENT);
    const client = network.client("midi2", { timeoutMs: 60_000 });
    const steps = setsOf("midi2-host-replies")[0].vectors.slice(4, -2);
    const sent = new Map();
    host.listen(5);
    for (const { hex, commands } of steps.flatMap(({ replies }) => replies)) {
      if (commands[0].command === "bye") break;
      for (const { command, sequence, words } of commands) if (command === "data" && words) sent.set(sequence, words);
      const answers = host.say(hex, 0, commands[0].command === "reset" ? 3 : 400);
      // After its reset, a request for the old numbers could only bring old notes again.
      if (commands[0].sequence >= 22) expect(typesIn(answers)).not.toContain("retransmit");
    }
    // The capture leaves out numbers 12 to 14, which is the one gap.
    const played = client.heard.filter((words) => !/^[24]080.{4}( 80000000)?$/.test(words));
    expect(played).toEqual([...sent.values()]);
    expect([client.gaps, client.endings]).toEqual([1, []]);
  });

  test.each([
    [1, { secret: "5483" }],
    [2, { login: { user: "Rosa", password: "RPBqBno" } }],
  ])("our client gives the proof that amidi2net's host accepted (%#)", (set, credentials) => {
    const network = new Network();
    const host = network.script(HOST, CLIENT);
    const client = network.client("midi2", { name: "MyDev", productId: "8shYe3h5", ...credentials });
    const { vectors } = setsOf("midi2-host-replies")[set];
    const proved = vectors.find(({ replies }) => replies[0].commands[0].command === "accepted");
    expect(host.listen(5)).toEqual([vectors[0].probe]);
    expect(host.say(vectors[0].replies[0].hex)).toEqual([proved.probe]);
    host.say(proved.replies[0].hex);
    expect(client.peers).toMatchObject([{ name: "amidi2net-server", productId: "0.1" }]);
  });

  test("our host lets amidi2net's client in by its password, and hears each note once", () => {
    const network = new Network();
    const host = network.host("midi2", { rule: { kind: "users", passwords: new Map([["Rosa", "RPBqBno"]]) } });
    const peer = network.script();
    const [invitation, proof, ...data] = vectorsOf("midi2-exchange").filter(({ from }) => from === "client");
    const [{ nonce }] = decodeDatagram(bytesOf(peer.say(invitation.hex)[0]));
    peer.say(proof.hex.replace(proof.commands[0].digest, Bun.SHA256.hash(`${nonce}RosaRPBqBno`, "hex")));
    for (const { hex } of data) peer.say(hex, 0, 100);
    expect(host.peers).toMatchObject([{ name: "amidi2net-client", user: "Rosa" }]);
    expect(host.heard).toEqual(["40903c00 c0000000", "20903e40", "40803c00 00000000"]);
    expect([host.gaps, host.stats.lost]).toEqual([0, 0]);
  });
});

describeWith(needsVectors, "RTP-MIDI captures", () => {
  test("session commands are read, and those without a quirk written again", () => {
    for (const { hex, command, token, ssrc, name, count, times, sequence, note } of vectorsOf("applemidi")) {
      const decoded = decodeCommand(bytesOf(hex));
      const number = (text) => text && Number.parseInt(text, 16);
      const slots = times?.map((time) => BigInt(`0x${time}`));
      expect(decoded).toEqual({
        type: command,
        token: number(token),
        ssrc: number(ssrc),
        name,
        count,
        times: slots,
        sequence,
      });
      if (!note && command !== "BY") expect(toHex(encodeCommand(decoded))).toBe(hex);
    }
  });

  test("packets and the journals of macOS are read", () => {
    for (const { hex, sequence, timestamp, commands, journal } of vectorsOf("rtp")) {
      const packet = decodePacket(bytesOf(hex));
      expect([packet.sequence, packet.timestamp]).toEqual([sequence, timestamp]);
      const entries = packet.entries.map(({ ticks, word, part }) => ({
        delta: ticks,
        bytes: toHex(part ?? wordToBytes(word)),
      }));
      expect(entries).toEqual(commands);
      if (!journal) continue;
      expect(decodeJournal(packet.journal)).toMatchObject({
        checkpoint: journal.checkpoint,
        channels: journal.channels.map(({ channel, N, C }) => ({
          channel,
          notesOff: N.off,
          notesOn: N.on.map(({ note, velocity, y }) => ({ note, velocity, play: y === 1 })),
          controllers: C?.logs.map(({ number, value }) => ({ controller: number, tool: "value", value })) ?? [],
        })),
      });
    }
  });

  test("each chapter of another implementation is read or skipped, and a damaged one refused", () => {
    const [channel, system, shortLogs, pending, padded, ...damaged] = vectorsOf("rtp-journal-parts").map(
      ({ hex }) => hex,
    );
    const read = (hex) => decodeJournal(bytesOf(hex));
    const parameters = (hex) => read(`200001 00${toHex([3 + hex.length / 2])}20 ${hex}`).channels[0].parameters;
    expect(read(`600001 ${system} ${channel}`).channels).toMatchObject([
      {
        channel: 9,
        program: { program: 1, bank: -1 },
        controllers: [{ controller: 7, value: 100 }],
        bend: 8192,
        notesOff: [60],
        releaseVelocities: new Map([[60, 1]]),
        pressure: 3,
        keyPressures: [{ note: 60, pressure: 2 }],
      },
    ]);
    expect(parameters(shortLogs).logs).toEqual([{ number: 6, msb: 2, lsb: -1, steps: 0 }]);
    expect(parameters(pending).logs).toEqual([{ number: 389, msb: 10, lsb: 20, steps: -3 }]);
    expect(read(`200001 ${padded}`).channels).toHaveLength(1);
    expect(damaged.map((hex) => read(`200001 ${hex}`))).toEqual([undefined, undefined]);
  });

  test("rtpmidid's SysEx parts are joined, or cancelled", () => {
    for (const { lists, sysex } of vectorsOf("rtp-sysex-lists")) {
      const joiner = new SysexJoiner(() => expect.unreachable());
      expect(
        lists
          .map((hex) => joiner.add(bytesOf(hex)))
          .filter(Boolean)
          .map(toHex),
      ).toEqual(sysex);
    }
  });

  test("a session of macOS is replayed: its journal ends the note whose note-off was lost", () => {
    const network = new Network();
    const host = network.host("rtp");
    const mac = network.script();
    const [invitation, , , goodbye] = setsOf("applemidi")[0].vectors;
    const [first, second] = vectorsOf("rtp");
    for (const socket of [0, 1]) expect(mac.say(invitation.hex, socket)[0]).toStartWith("ffff4f4b0000000266334873");
    // The second journal begins two packets after the first packet, and has note 48 neither on nor off.
    mac.say(first.hex, 1);
    mac.say(second.hex, 1);
    expect(host.heard).toEqual(["903026", "803000", "903e31", "90403b"]);
    expect(host.times[3] - host.times[2]).toBeCloseTo(1);
    mac.say(goodbye.hex, 0, 100);
    expect(host.heard.slice(4)).toEqual(["803e00", "804000"]);
    expect([host.peers[0].name, host.endings]).toEqual(["Mike’s Mac", ["said goodbye"]]);
  });
});
