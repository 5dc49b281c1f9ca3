import type { MidiError } from "../../errors.js";

/** Stands for some packets until the MIDI worker says that they are all written or withdrawn. */
export interface Ticket {
  readonly id: number;
  /** Gives how many of its messages were not delivered. Rejects if the engine ends first; no one need listen. */
  readonly settled: Promise<number>;
  onProgress?: (bytes: number) => void;
  /** Unlike `settled`, it runs before any later packet is delivered. It also runs, with 0, if the engine ends. */
  onSettled?: ((undelivered: number) => void) | undefined;
}

/** The open tickets. Ids are reused, so the MIDI worker's table of them stays small. */
export class Tickets {
  readonly #open = new Map<number, { ticket: Ticket; outcome: PromiseWithResolvers<number> }>();
  readonly #freeIds: number[] = [];
  #ended: MidiError | undefined;

  /** `release` is called when it settles. */
  open(release: () => void): Ticket {
    const id = this.#freeIds.pop() ?? this.#open.size + 1;
    const outcome = Promise.withResolvers<number>();
    const ticket = { id, settled: outcome.promise };
    outcome.promise.then(release, release);
    if (this.#ended) outcome.reject(this.#ended);
    else this.#open.set(id, { ticket, outcome });
    return ticket;
  }

  /** Ids are reused at once, so this is the only way to tell that one still means this ticket. */
  isOpen(ticket: Ticket): boolean {
    return this.#open.get(ticket.id)?.ticket === ticket;
  }

  progress(id: number, bytes: number): void {
    this.#open.get(id)?.ticket.onProgress?.(bytes);
  }

  settle(id: number, undelivered: number): void {
    const open = this.#open.get(id);
    if (!open) return;
    this.#open.delete(id);
    this.#freeIds.push(id);
    open.outcome.resolve(undelivered);
    open.ticket.onSettled?.(undelivered);
  }

  rejectAll(reason: MidiError): void {
    this.#ended = reason;
    for (const { ticket, outcome } of this.#open.values()) {
      outcome.reject(reason);
      ticket.onSettled?.(0);
    }
    this.#open.clear();
  }
}
