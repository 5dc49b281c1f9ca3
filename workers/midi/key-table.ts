import { isMidi2 } from "../../src/message/ump/either.js";
import { GROUPS } from "../../src/message/ump/packet.js";
import { HOLDS, holdOf, isPedal } from "../../src/protocol/holds.js";
import { Flag, Kind, type Message } from "../../src/ring/message.js";
import { Key } from "./key.js";

/** The keys of one destination, and which of them a message reaches, through its group or its MPE zone. */
export class KeyTable {
  /** `HOLDS` keys for each of `#banks`. One that has had no note is missing. */
  readonly all: (Key | undefined)[] = new Array(HOLDS).fill(undefined);
  /** Whether all groups come to the same 16 channels. */
  mergesGroups = false;
  /** The groups that have had notes, in the order of their first. Notes that go to an MPE zone count from `GROUPS`. */
  readonly #banks = [0];

  at(hold: number): Key {
    this.all[hold] ??= new Key();
    return this.all[hold];
  }

  /** Its key's place in `all`. An MPE note has a channel to itself, but the pedals are those of the zone's manager. */
  holdOf(message: Message): number {
    const word = message.shortForm;
    const hold = holdOf(word);
    if (message.kind === Kind.short) return hold;
    if (!isPedal(hold) || !goesToZone(message)) return this.bankOf(message) + hold;
    return holdOf(message.flags & Flag.lowerZone ? word & ~15 : word | 15);
  }

  /** Where the keys of its group begin. */
  bankOf(message: Message): number {
    const bank = goesToZone(message) ? GROUPS + message.group : this.mergesGroups ? 0 : message.group;
    if (!this.#banks.includes(bank)) {
      this.#banks.push(bank);
      for (let hold = 0; hold < HOLDS; hold++) this.all.push(undefined);
    }
    return this.#banks.indexOf(bank) * HOLDS;
  }

  /** The same for a group, unless it has had no note. */
  findBank(group: number): number | undefined {
    const index = this.#banks.indexOf(this.mergesGroups ? 0 : group);
    return index < 0 ? undefined : index * HOLDS;
  }
}

function goesToZone({ word, flags }: Message): boolean {
  return (flags & Flag.mpe) !== 0 && isMidi2(word);
}
