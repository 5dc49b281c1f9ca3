import { MidiError } from "../../src/errors";
import { limits } from "../../src/limits";
import { Status, SYSEX_END, statusOf } from "../../src/message/word";
import { Setting } from "../../src/protocol/midi-api";
import { Flag, Kind, Packet } from "../../src/ring/packet";
import { PacketStore } from "../../src/ring/packet-store";
import { Ledger } from "./ledger";
import { Pacer } from "./pacer";
import type { Wire, WireContext } from "./wire";

/** Steps in one `service`, so that a long backlog never holds up another destination's due event. */
const STEPS = 64;
const PROGRESS_EVERY_MS = 20;
const END_OF_SYSEX = Uint8Array.of(SYSEX_END);

/**
 * The last stretch to one destination. It merges all senders in order, paces bursts and SysEx, lets nothing but
 * realtime bytes into a SysEx, and knows which notes are sounding.
 */
export class Lane {
  readonly wire: Wire;
  readonly #context: WireContext;
  readonly #pacer: Pacer;
  readonly #ledger = new Ledger();
  readonly #backlog = new PacketStore();
  readonly #scratch = new Packet();
  /** The packet under way: a SysEx in pieces, or a release whose note-offs are not all out. */
  readonly #current = new Packet();
  #underWay = false;
  #sysexBytesDone = 0;
  #progressAt = 0;
  /** Waiting messages that a clock must not pass, such as the Song Position before it. */
  #systemMessagesWaiting = 0;
  #overflowed = false;
  #advanceMs = 0;

  constructor(wire: Wire, context: WireContext) {
    this.wire = wire;
    this.#pacer = new Pacer(wire);
    this.#context = context;
  }

  configure(setting: number, value: number): void {
    if (setting === Setting.sysexBytesPerSecond) this.#pacer.sysexBytesPerSecond = value;
    if (setting === Setting.messagesPerSecond) this.#pacer.messagesPerSecond = value;
    if (setting === Setting.advanceMs) this.#advanceMs = value;
    if (setting === Setting.enabled && value === 0) this.silence();
    if (setting === Setting.enabled) this.wire.enabled = value !== 0;
  }

  get waiting(): number {
    return this.#backlog.length + (this.#underWay ? 1 : 0);
  }

  /** Takes a packet that is due. The caller must then `service` the lane. */
  submit(packet: Packet, now: number): void {
    const idle = this.waiting === 0 && this.#ledger.owed.length === 0;
    if (idle && this.#readyAt(packet, now) <= now) {
      this.#begin(packet, now);
      if (this.#underWay) this.service(now);
    } else if (isRealtime(packet) && this.#systemMessagesWaiting === 0) {
      this.#writeShort(packet, now);
    } else if (this.#backlog.length >= limits.queuedMessages && packet.isMessage) {
      this.#overflow(packet);
    } else {
      if (isSystemMessage(packet)) this.#systemMessagesWaiting++;
      this.#backlog.push(packet);
    }
  }

  /** Writes what the pace allows. Returns when to come back: Infinity once idle. */
  service(now: number): number {
    const pacer = this.#pacer;
    const owed = this.#ledger.owed;
    for (let step = 0; step < STEPS; step++) {
      if (this.#sysexUnderWay) {
        const readyAt = this.#readyAt(this.#current, now);
        if (readyAt > now) return readyAt;
        this.#writePiece(now);
      } else if (owed.length > 0) {
        const readyAt = pacer.messageReadyAt(now);
        if (readyAt > now) return readyAt;
        pacer.wroteMessage(now);
        this.wire.writeShort(owed.shift()!, this.#releaseStamp(now));
      } else if (this.#underWay) {
        this.#finish(false);
      } else if (this.#backlog.length > 0) {
        const readyAt = this.#readyAt(this.#backlog.read(0, this.#scratch), now);
        if (readyAt > now) return readyAt;
        if (isSystemMessage(this.#backlog.shift(this.#scratch))) this.#systemMessagesWaiting--;
        this.#begin(this.#scratch, now);
      } else if (this.#overflowed) {
        this.#overflowed = false;
        this.#ledger.releaseEverything();
      } else {
        return Infinity;
      }
    }
    return now;
  }

  /** Call after writing, when nothing is due for a while. */
  lookAhead(): void {
    this.#pacer.lookAhead();
  }

  /** Keeps the waiting packets for which `keep` is true. A SysEx under way that is not kept is closed with F7. */
  filter(keep: (packet: Packet) => boolean): void {
    if (this.#sysexUnderWay && !keep(this.#current)) {
      this.#closeSysex();
      this.#underWay = false;
    }
    this.#backlog.filter(this.#scratch, (packet) => {
      const kept = keep(packet);
      if (!kept && isSystemMessage(packet)) this.#systemMessagesWaiting--;
      return kept;
    });
  }

  /** Call before the wire's port is taken away or replaced. */
  interrupt(): void {
    if (!this.#sysexUnderWay) return;
    this.#closeSysex();
    this.#finish(true);
  }

  /** The port is back. A synth behind an interface has held on to its notes, and missed their note-offs. */
  reconnected(): void {
    this.#ledger.releaseEverything();
  }

  /** Gives up what waits and releases every note, blocking the thread for as long as the pace demands. */
  silence(): void {
    const { clock, tickets } = this.#context;
    this.interrupt();
    this.filter((packet) => {
      tickets.retire(packet, packet.isMessage);
      return false;
    });
    if (this.wire.online) this.#ledger.releaseEverything();
    for (let at = this.service(clock.now()); at < Infinity; at = this.service(clock.now())) {
      this.#context.block(Math.max(0, at - clock.now()));
    }
  }

  get #sysexUnderWay(): boolean {
    return this.#underWay && this.#current.kind === Kind.sysex;
  }

  #readyAt({ kind, bytes }: Packet, now: number): number {
    if (!this.wire.online) return now;
    if (kind === Kind.sysex) return this.#pacer.sysexReadyAt(now, Math.min(bytes.length, this.wire.sysexPieceBytes));
    return kind === Kind.short ? this.#pacer.messageReadyAt(now) : now;
  }

  #begin(packet: Packet, now: number): void {
    if (packet.kind === Kind.short) {
      this.#writeShort(packet, now);
      return;
    }
    const { kind, time, endpoint, owner, word, ticket, flags, bytes } = packet;
    this.#current.set(kind, time, endpoint, owner, word, ticket, flags).with(bytes);
    this.#underWay = true;
    if (kind === Kind.sysex) {
      this.#sysexBytesDone = 0;
      this.#progressAt = now;
      this.#writePiece(now);
    } else if (this.wire.online) {
      if (kind === Kind.release) this.#ledger.release(word, owner);
      else if (kind === Kind.releaseAll && owner === 0) this.#ledger.releaseEverything();
      else if (kind === Kind.releaseAll) this.#ledger.releaseAll(owner);
    }
  }

  #writeShort(packet: Packet, now: number): void {
    const written = this.wire.writeShort(packet.word, this.#stampOf(packet), this.#dueTimeOf(packet));
    if (written) {
      this.#pacer.wroteMessage(now);
      if (!(packet.flags & Flag.untracked)) this.#ledger.observe(packet.word, packet.owner);
    }
    this.#context.tickets.retire(packet, !written);
  }

  #writePiece(now: number): void {
    const packet = this.#current;
    const start = this.#sysexBytesDone;
    const piece = packet.bytes.subarray(start, start + this.wire.sysexPieceBytes);
    if (
      !this.wire.write(piece, piece.length, this.#stampOf(packet), start === 0 ? this.#dueTimeOf(packet) : undefined)
    ) {
      this.#finish(true);
      return;
    }
    this.#pacer.wroteSysex(now, piece.length, packet.word);
    this.#sysexBytesDone += piece.length;
    if (this.#sysexBytesDone === packet.bytes.length) {
      this.wire.wroteSysex(packet.bytes);
      this.#finish(false);
    } else if (packet.flags & Flag.watched && now - this.#progressAt >= PROGRESS_EVERY_MS) {
      this.#progressAt = now;
      this.#context.inbox.tell(Kind.progress, packet.endpoint, this.#sysexBytesDone, packet.ticket);
    }
  }

  #closeSysex(): void {
    this.wire.write(END_OF_SYSEX, 1);
    this.wire.wroteSysex(Buffer.concat([this.#current.bytes.subarray(0, this.#sysexBytesDone), END_OF_SYSEX]));
  }

  #finish(undelivered: boolean): void {
    this.#underWay = false;
    this.#context.tickets.retire(this.#current, undelivered);
    this.#current.set(Kind.barrier, 0);
  }

  /** Only a player or a thru connection can get here: `send` refuses sooner. Notes are released once it clears. */
  #overflow(packet: Packet): void {
    this.#context.tickets.retire(packet, true);
    if (this.#overflowed) return;
    this.#overflowed = true;
    const message = `"${this.wire.label}" is ${limits.queuedMessages} messages behind; newer ones are being dropped`;
    this.#context.report(new MidiError("queue-full", message));
  }

  /** The time that an in-process receiver sees, where that is not the time of the write. */
  #stampOf({ time, flags }: Packet): number | undefined {
    if (flags & Flag.stamped) return time;
    return this.#advanceMs > 0 && flags & (Flag.timed | Flag.advanced) ? time + this.#advanceMs : undefined;
  }

  /** A receiver that gets its messages early must not take a release for older than the note-on. */
  #releaseStamp(now: number): number | undefined {
    return this.#advanceMs > 0 ? now + this.#advanceMs : undefined;
  }

  #dueTimeOf({ time, flags }: Packet): number | undefined {
    return flags & Flag.timed && this.#advanceMs === 0 ? time : undefined;
  }
}

function isSystemMessage({ kind, word }: Packet): boolean {
  return kind === Kind.short && statusOf(word) > Status.sysex && statusOf(word) !== Status.quarterFrame;
}

/** A reset is realtime too, but it must come after what was sent before it. */
function isRealtime({ kind, word }: Packet): boolean {
  return kind === Kind.short && word >= Status.clock && word < Status.reset;
}
