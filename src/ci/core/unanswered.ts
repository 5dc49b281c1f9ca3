import { FUNCTION_BLOCK, layouts, type Message, nakCode, type Unreadable } from "./messages.js";

/** What a message is to a request: its last answer, a part of the answer, or, as undefined, no concern of it. */
export type Bearing = "last" | "part" | undefined;

/** A request that has been sent, as far as matching answers to it goes. */
export interface Asked {
  readonly subId: number;
  readonly address: number;
  /** Set when equal requests may get different answers, so that each needs a reply of its own. */
  readonly keepsReplies?: boolean | undefined;
  /** How many messages it has been sent in. A device may refuse each of them. */
  messagesSent(): number;
  hear(message: Message | Unreadable): Bearing;
  /** Whether a NAK with these details is about it. */
  isNamedBy(details: readonly number[]): boolean;
  /** Also called once it has ended. */
  refuse(nak: Message<"nak">): void;
}

/** A request's place in the line. */
export interface Place {
  readonly asked: Asked;
  naks: number;
  /** Finite once nobody waits for the answer. Until then the request still takes what is meant for it. */
  keptUntil: number;
  /** A NAK that went to an older request that may have earned none, and was about this one after all if no answer comes. */
  passedNak?: Message<"nak">;
}

/**
 * The requests that one peer has yet to answer, oldest first. Many replies and NAKs do not say which request they
 * mean. A device answers in order, so each goes to the oldest that it fits.
 */
export class Unanswered {
  readonly #places = new Set<Place>();

  add(asked: Asked): Place {
    const place = { asked, naks: 0, keptUntil: Infinity };
    this.#places.add(place);
    return place;
  }

  remove(place: Place): void {
    this.#places.delete(place);
  }

  expire(now: number): void {
    for (const place of this.#places) if (place.keptUntil <= now) this.remove(place);
  }

  receive(message: Message | Unreadable, now: number): void {
    this.expire(now);
    if (message.type === "nak") {
      this.#blame(message);
      return;
    }
    for (const place of [...this.#places]) {
      const bearing = place.asked.hear(message);
      if (bearing === "last") this.remove(place);
      if (bearing && place.asked.keepsReplies) return;
    }
  }

  #blame(nak: Message<"nak">): void {
    const [oldest, ...younger] = [...this.#places].filter(({ asked }) => mayConcern(nak, asked));
    if (!oldest) return;
    const next = younger.find((place) => isAwaited(place) && !place.passedNak);
    if (next && (!isAwaited(oldest) || oldest.passedNak)) next.passedNak = nak;
    oldest.asked.refuse(nak);
    if (++oldest.naks >= oldest.asked.messagesSent()) this.remove(oldest);
  }
}

const steeringCodes: readonly number[] = [nakCode.resend, nakCode.terminate, nakCode.outOfSequence];

/**
 * The details of a NAK, if they name a request. A MIDI-CI 1.1 NAK has none, and JUCE leaves them at zero.
 * Zeros mean request 0 only from a device that steers Property Exchange with NAKs.
 */
export function detailsIn({
  originalSubId = 0,
  statusCode = 0,
  details,
}: Message<"nak">): readonly number[] | undefined {
  const steers =
    originalSubId >= layouts.peGet.subId &&
    originalSubId <= layouts.peNotify.subId &&
    steeringCodes.includes(statusCode);
  return steers || details?.some((byte) => byte !== 0) ? details : undefined;
}

function isAwaited({ keptUntil }: Place): boolean {
  return keptUntil === Infinity;
}

function mayConcern(nak: Message<"nak">, asked: Asked): boolean {
  if (nak.address !== asked.address && nak.address !== FUNCTION_BLOCK) return false;
  if ((nak.originalSubId ?? asked.subId) !== asked.subId) return false;
  const details = detailsIn(nak);
  return !details || asked.isNamedBy(details);
}
