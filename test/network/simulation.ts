// Hosts and clients on a network that exists only in this file, with a clock that moves only when a test moves it.
import { allocateTallies, Tally } from "../../src/protocol/network-api";
import { Midi2Client } from "../../workers/midi/backends/network/midi2/client";
import { Midi2Host } from "../../workers/midi/backends/network/midi2/host";
import { RtpClient } from "../../workers/midi/backends/network/rtp/client";
import { RtpHost } from "../../workers/midi/backends/network/rtp/host";
import { seeded } from "../support/fuzzing";
import { fromHex, toHex } from "../support/hex";

export const HOST = { address: "192.0.2.1", port: 5004 };
export const CLIENT = { address: "192.0.2.2", port: 6004 };
export const PROTOCOLS = ["rtp", "midi2"];

const DEFAULTS = { productId: "id", midiProtocol: "midi2", timeoutMs: 5000, journal: true, fec: 2 };
export const hexWords = (words) => Array.from(words, (word: number) => word.toString(16).padStart(8, "0")).join(" ");

export class Network {
  now = 1000;
  /** Shares of all datagrams, and a delay of `delayMs` plus up to `jitterMs`, which reorders them. */
  weather = { loss: 0, duplication: 0, delayMs: 1, jitterMs: 0 };
  /** Drops the datagrams for which it is true. */
  drops = (_datagram) => false;
  /** Further addresses of a machine, each with the one that it sends from. */
  readonly aliases = new Map<string, string>();
  /** All that was sent, whether or not it arrived. */
  readonly log = [];
  readonly random: () => number;
  readonly #nodes = new Set<Node | Script>();
  #inFlight = [];

  constructor(seed = 1) {
    this.random = seeded(seed);
  }

  host(protocol, config = {}, at = HOST) {
    const all = { ...DEFAULTS, protocol, name: "Host", rule: { kind: "anyone" }, maxSessions: 128, ...config };
    return this.#add(new Node(this, at, all, protocol === "rtp" ? RtpHost : Midi2Host));
  }

  client(protocol, config = {}, at = CLIENT) {
    const all = { ...DEFAULTS, protocol, name: "Client", targets: [HOST], reconnect: true, ...config };
    return this.#add(new Node(this, at, all, protocol === "rtp" ? RtpClient : Midi2Client));
  }

  /** A host and a client whose session has begun. */
  pair(protocol, config = {}) {
    const [host, client] = [this.host(protocol, config), this.client(protocol, config)];
    this.until(() => host.session && client.session);
    return { host, client };
  }

  /** A peer that says only what the test gives it. */
  script(at = CLIENT, to = HOST) {
    return this.#add(new Script(this, at, to));
  }

  /** As if its power were cut. */
  remove(node) {
    this.#nodes.delete(node);
  }

  send(bytes, from, to) {
    const datagram = { bytes: Buffer.from(bytes), from, to, time: this.now };
    const { loss, duplication, delayMs, jitterMs } = this.weather;
    this.log.push(datagram);
    if (this.drops(datagram) || this.random() < loss) return;
    for (let copies = this.random() < duplication ? 2 : 1; copies > 0; copies--) {
      const due = this.now + delayMs + this.random() * jitterMs;
      this.#inFlight.splice(this.#inFlight.findLastIndex((other) => other.due <= due) + 1, 0, { ...datagram, due });
    }
  }

  run(durationMs) {
    const end = this.now + durationMs;
    for (let steps = 0; ; steps++) {
      if (steps > 1_000_000) throw new Error("Time stands still");
      const sleeper = [...this.#nodes].reduce((one, other) => (other.wakeAt < one.wakeAt ? other : one));
      const due = this.#inFlight[0]?.due ?? Infinity;
      if (Math.min(due, sleeper.wakeAt) > end) break;
      this.now = Math.max(this.now, Math.min(due, sleeper.wakeAt));
      if (due <= sleeper.wakeAt) this.#deliver(this.#inFlight.shift());
      else sleeper.wake();
    }
    this.now = end;
  }

  until(condition, limitMs = 30_000) {
    for (const end = this.now + limitMs; !condition(); this.run(1)) {
      if (this.now > end) throw new Error(`Not within ${limitMs} ms: ${condition}`);
    }
  }

  #add(node) {
    this.#nodes.add(node);
    return node;
  }

  #deliver({ bytes, from, to }) {
    const address = this.aliases.get(to.address) ?? to.address;
    for (const node of this.#nodes) {
      const socket = to.port - node.at.port;
      if (node.at.address === address && (socket === 0 || socket === 1)) node.receive(bytes, from, socket);
    }
  }
}

/** One station, with a record of all that it told its owner. */
class Node {
  wakeAt = -Infinity;
  /** Its clock's origin, and its rate. */
  clock = { offsetMs: 0, rate: 1 };
  session = undefined;
  heard: string[] = [];
  readonly times: number[] = [];
  readonly peers = [];
  readonly endings: string[] = [];
  readonly failures: string[] = [];
  readonly questions = [];
  gaps = 0;
  readonly #tallies = allocateTallies();

  constructor(network, at, config, Station) {
    Object.assign(this, { network, at });
    this.station = new Station(config, {
      send: (bytes, to, socket) => network.send(bytes, { address: at.address, port: at.port + socket }, to),
      wakeAt: (time) => {
        this.wakeAt = Math.min(this.wakeAt, (time - this.clock.offsetMs) / this.clock.rate + 1e-6);
      },
      random: (count) => Buffer.from(Array.from({ length: count }, () => network.random() * 256)),
      ask: (peer, answer) => this.questions.push({ peer, answer }),
      failed: (code, reason) => this.failures.push(`${code}: ${reason}`),
      listenerFor: (peer) => this.#listener(peer),
    });
  }

  get now() {
    return this.network.now * this.clock.rate + this.clock.offsetMs;
  }

  get stats() {
    return Object.fromEntries(Object.entries(Tally).map(([name, place]) => [name, this.#tallies[place]]));
  }

  /** Sends messages, in hex, as one flush: bytes for RTP-MIDI, and words for Network MIDI 2.0. */
  play(...messages) {
    for (const message of messages) {
      const data =
        this.session.peer.protocol === "rtp"
          ? Uint8Array.from(fromHex(message))
          : Uint32Array.from(message.split(" "), (word: string) => Number.parseInt(word, 16));
      this.session.write(data, data.length, this.now);
    }
    this.session.flush(this.now);
  }

  receive(bytes, from, socket) {
    this.station.receive(bytes, from, socket, this.now);
  }

  wake() {
    this.wakeAt = Infinity;
    this.station.advance(this.now);
  }

  #listener(peer) {
    let own: unknown;
    return {
      tallies: this.#tallies,
      began: (session) => {
        own = this.session = session;
        this.peers.push(peer);
      },
      deliver: (data, length, time) => {
        this.heard.push((peer.protocol === "rtp" ? toHex : hexWords)(data.subarray(0, length)));
        this.times.push(time);
      },
      gap: () => this.gaps++,
      ended: (reason) => {
        if (this.session === own) this.session = undefined;
        this.endings.push(reason);
      },
    };
  }
}

class Script {
  readonly wakeAt = Infinity;
  #received = [];

  constructor(network, at, to) {
    Object.assign(this, { network, at, to });
  }

  /** Sends a datagram, given as bytes or in hex, and returns in hex all that arrives within `waitMs`. */
  say(datagram, socket = 0, waitMs = 3) {
    const [from, to] = [this.at, this.to].map(({ address, port }) => ({ address, port: port + socket }));
    this.network.send(typeof datagram === "string" ? fromHex(datagram) : datagram, from, to);
    return this.listen(waitMs);
  }

  listen(waitMs) {
    this.network.run(waitMs);
    return this.#received.splice(0);
  }

  receive(bytes) {
    this.#received.push(toHex(bytes));
  }
}
