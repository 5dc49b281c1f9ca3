import { songData } from "../../src/engine/sequencer/song-data";
import { compileThruRules } from "../../src/engine/thru-rules";
import { forEachPacket } from "../../src/message/ump/packet";
import { packWord } from "../../src/message/word";
import { allocateEngineMemory } from "../../src/protocol/memory";
import { Setting } from "../../src/protocol/ports";
import { Timeline } from "../../src/protocol/timeline";
import { Flag, Kind, Message } from "../../src/ring/message";
import { SyncKind } from "../../src/ring/packet";
import { RingReader, RingWriter } from "../../src/ring/ring";
import { takingBytes } from "../../workers/midi/backends/packet-port";
import { Dispatcher } from "../../workers/midi/dispatcher";
import { Scheduler } from "../../workers/scheduler/scheduler";
import { hexWords, words } from "../message/ump/support";

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
const NO_ROUTING = { tracks: new Map(), ports: new Map() };

/** Both workers' tasks on real rings and a simulated clock, with the test as the main thread. */
export class Rig {
  time = 0;
  #memory = allocateEngineMemory();
  memory = this.#memory.main;
  reports = [];
  broken = [];
  /** What reached the main thread. */
  delivered = [];
  clock = { now: () => this.time };
  dispatcher = new Dispatcher({
    memory: this.#memory.midi,
    clock: this.clock,
    stallMs: 500,
    report: (error) => this.reports.push(error),
  });
  scheduler = new Scheduler({
    memory: this.#memory.scheduler,
    clock: this.clock,
    stallMs: 500,
    onFeedback: (owner) => this.broken.push(owner),
  });
  #sends = new RingWriter(this.memory.rings.sends);
  #delivery = new RingReader(this.memory.rings.delivery);
  #lastId = 1000;

  /** A destination that logs what is written to it. */
  port(endpoint = 1, { pieceBytes = 32, onWrite = undefined, ...settings } = {}) {
    const writes = [];
    const lane = this.dispatcher.addLane(endpoint, `Port ${endpoint}`);
    const port = {
      sysexPieceBytes: pieceBytes,
      close() {},
      write: (bytes, length, stamp) => {
        if (onWrite) onWrite(bytes.slice(0, length), this.time);
        else writes.push({ time: this.time, stamp, hex: hex(bytes.subarray(0, length)) });
      },
    };
    lane.setPort(port);
    for (const [name, value] of Object.entries(settings))
      lane.obey({ type: "configure", time: 0, endpoint, setting: Setting[name], value });
    return {
      lane,
      port,
      writes,
      /** Takes what was written since the last call, as "time bytes". */
      take: () => writes.splice(0).map(({ time, hex }) => `${+time.toFixed(3)} ${hex}`),
      takeBytes: () => writes.splice(0).map(({ hex }) => hex),
    };
  }

  /** The same for a destination that takes only packets. */
  packetPort(endpoint = 1, protocol = undefined, settings = {}) {
    const port = this.port(endpoint, settings);
    const writePacket = (packet, length, stamp) =>
      port.writes.push({ time: this.time, stamp, hex: hexWords(packet.subarray(0, length)) });
    port.lane.setPort(takingBytes({ protocol, writePacket, close() {} }));
    return port;
  }

  /** Gives the function through which packets, in hex, arrive from a source. */
  packetSource(endpoint) {
    const receive = this.dispatcher.inbox.packetReceiver(endpoint);
    return (text) => receive(words(text), words(text).length, undefined);
  }

  /** As `send`, for packets in hex. */
  sendUmp(text, { at = undefined, flags = 0, ticket = 0, endpoint = 1, ...fields } = {}) {
    const packet = (...packetWords) => {
      const message = new Message().setPacket(
        at ?? -Infinity,
        ...packetWords,
        flags | (at === undefined ? 0 : Flag.timed),
      );
      this.#post(
        Object.assign(message, { sentAt: this.time, endpoint, stream: endpoint, ticket, part: ticket }, fields),
      );
    };
    forEachPacket(words(text), { packet });
  }

  /** Gives the function through which bytes arrive from a source. */
  source(endpoint) {
    const receive = this.dispatcher.inbox.receiver(endpoint);
    return (bytes) => receive(Uint8Array.from(bytes), bytes.length, undefined);
  }

  /** An order about stream 1 to endpoint 1, unless it says otherwise. */
  order(type, fields = {}) {
    this.#post({ type, time: this.time, endpoint: 1, stream: 1, ticket: 0, part: 0, ...fields });
  }

  /** As from an output, where the messages of a ticket share a signal. */
  send(bytes, { at = undefined, flags = 0, ticket = 0, endpoint = 1, ...fields } = {}) {
    const isSysex = bytes[0] === 0xf0;
    const timing = at === undefined ? 0 : Flag.timed;
    const word = isSysex ? 0 : packWord(...bytes);
    const message = new Message().set(isSysex ? Kind.sysex : Kind.short, at ?? -Infinity, 1, 1, word, flags | timing);
    if (isSysex) message.with(Uint8Array.from(bytes));
    this.#post(Object.assign(message, { sentAt: this.time, endpoint, stream: endpoint, ticket, part: ticket }, fields));
  }

  withdraw(ticket, stream = 1) {
    this.order("withdraw", { ticket, part: ticket, stream });
  }

  play(sequence, { loop = false, routing = NO_ROUTING, routes = [[1]], leads = {}, advances = {}, ...data } = {}) {
    const timeline = Timeline.allocate();
    const job = this.#job();
    const endTicket = ++this.#lastId;
    this.scheduler.addPlayer(job.owner, {
      song: songData(0, sequence, loop, routing),
      routes: routes.map((endpoints) =>
        endpoints.map((endpoint) => ({ endpoint, leadMs: leads[endpoint] ?? 0, advanceMs: advances[endpoint] ?? 0 })),
      ),
      ...{ timeline, endTicket, at: 100, paused: false, fromMs: 0, speed: 1, transpose: 0, clockRoutes: [] },
      mix: { muted: new Set(), soloed: new Set() },
      ...data,
    });
    return {
      ...job,
      timeline: new Timeline(timeline),
      ended: () => this.settled(endTicket),
      queue: (next, boundary, nextLoop = false) =>
        job.command("queue", { song: songData(++this.#lastId, next, nextLoop, routing), boundary }),
    };
  }

  /** A leader on source 9. Gives the `follow` option of `play`. */
  leader(kind, offsetMs = 0) {
    const owner = ++this.#lastId;
    for (const endpoint of [0, 9]) this.#post({ type: "follow", owner, endpoint, sync: SyncKind[kind] });
    this.run();
    return { leader: owner, offsetMs };
  }

  thru(rules = {}, sources = [9], endpoints = [1]) {
    const job = this.#job();
    const targets = endpoints.map((endpoint) => ({ endpoint, leadMs: 0, advanceMs: 0 }));
    this.scheduler.addThru(job.owner, { ...compileThruRules(rules), sources, targets });
    return job;
  }

  beatClock(bpm, at) {
    const job = this.#job();
    this.scheduler.addBeatClock(job.owner, {
      bpm,
      at,
      targets: [{ endpoint: 1, leadMs: 0, advanceMs: 0 }],
      timeline: Timeline.allocate(),
    });
    return job;
  }

  settled(ticket) {
    return this.delivered.find((packet) => packet.type === "settled" && packet.ticket === ticket);
  }

  /** Gives each task a turn whenever it asks for one. Setting `time` instead is a stall. */
  runUntil(end) {
    const { scheduler, dispatcher } = this;
    for (;;) {
      do {
        scheduler.turn();
        if (!dispatcher.stopped) dispatcher.turn();
        for (let packet = this.#delivery.read(); packet; packet = this.#delivery.read())
          this.delivered.push({ ...packet });
        this.#delivery.release();
      } while (scheduler.hasWork || (dispatcher.hasWork && !dispatcher.stopped));
      const next = Math.min(scheduler.wakeAt, dispatcher.wakeAt, dispatcher.deadline);
      if (next > end) break;
      this.time = Math.max(this.time, next);
    }
    this.time = end;
  }

  run(durationMs = 0) {
    this.runUntil(this.time + durationMs);
  }

  #post(packet) {
    this.#sends.write(packet);
    this.#sends.publish();
  }

  #job() {
    const owner = ++this.#lastId;
    const command = (type, fields = {}) => {
      const ticket = ++this.#lastId;
      this.scheduler.command(owner, { type, ...fields }, ticket);
      return ticket;
    };
    return { owner, command };
  }
}
