import { ToMidi1 } from "../../src/message/ump/to-midi1.js";
import { Kind, type Message } from "../../src/ring/message.js";
import { type OrderOf, SyncKind } from "../../src/ring/packet.js";
import { ClockLeader } from "../../src/time/clock-leader.js";
import type { Leader } from "../../src/time/leader.js";
import { TimecodeLeader } from "../../src/time/timecode-leader.js";

interface Followed {
  readonly owner: number;
  readonly leader: Leader;
  readonly sources: Set<number>;
  /** Joins the SysEx packets of full-frame time code. */
  readonly pieces: ToMidi1;
}

/**
 * The machines whose clock or time code is being followed. Each is counted from the moment that the app asks, and
 * not from when a player does, so a player can join in the middle of a song.
 */
export class Leaders {
  #all: readonly Followed[] = [];

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  /** When the first of them is lost, unless it is heard from. */
  get deadline(): number {
    let time = Infinity;
    for (let index = 0; index < this.#all.length; index++) time = Math.min(time, this.#all[index]!.leader.deadline);
    return time;
  }

  /** One that is closed already never moves. */
  get(owner: number): Leader {
    return this.#find(owner)?.leader ?? new ClockLeader();
  }

  obey({ owner, endpoint, sync }: OrderOf<"follow">): void {
    const followed = this.#find(owner);
    if (!followed) {
      const leader = sync === SyncKind.timecode ? new TimecodeLeader() : new ClockLeader();
      this.#all = [
        ...this.#all,
        {
          owner,
          leader,
          sources: new Set(),
          pieces: new ToMidi1({
            short() {},
            sysex: (bytes, length) => giveSysex(leader, bytes.subarray(0, length)),
            untranslated() {},
          }),
        },
      ];
    } else if (sync !== SyncKind.none) {
      followed.sources.add(endpoint);
    } else if (endpoint !== 0) {
      followed.sources.delete(endpoint);
    } else {
      followed.leader.lose();
      this.#all = this.#all.filter((other) => other !== followed);
    }
  }

  /** Takes any message that has arrived. */
  receive(message: Message): void {
    for (let index = 0; index < this.#all.length; index++) {
      const { leader, sources, pieces } = this.#all[index]!;
      if (!sources.has(message.endpoint)) continue;
      if (message.shortForm !== 0) leader.receive(message.shortForm, message.time);
      else if (message.kind === Kind.sysex) giveSysex(leader, message.bytes);
      else pieces.packet(message.word, message.word1);
    }
  }

  /** Call once all that has arrived is passed on. */
  check(now: number): void {
    for (let index = 0; index < this.#all.length; index++) this.#all[index]!.leader.check(now);
  }

  #find(owner: number): Followed | undefined {
    return this.#all.find((followed) => followed.owner === owner);
  }
}

function giveSysex(leader: Leader, bytes: Uint8Array): void {
  if (leader instanceof TimecodeLeader) leader.receiveSysex(bytes.subarray(1, -1));
}
