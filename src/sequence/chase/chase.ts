import { channelOf, Status } from "../../message/word";
import { ChannelChase, needsReset } from "./channel-chase";
import { ChannelState } from "./channel-state";
import { defaultBankMsb, isReset, isSame, SysexSetup } from "./sysex-setup";

/** What a 16-channel synth remembers of the messages it has had, notes aside. */
export class SynthState {
  readonly channels: readonly ChannelState[] = Array.from({ length: 16 }, () => new ChannelState());
  readonly setup = new SysexSetup();
  /** The last GM, GS or XG reset. All else is what came after it. */
  reset: Uint8Array | undefined;

  /** Takes any short message. Allocates only the first time that an RPN or NRPN is given a value. */
  apply(word: number): void {
    if ((word & 0xff) < Status.sysex) this.channels[channelOf(word)]!.apply(word);
    else if (word === Status.reset) this.#wipe(undefined);
  }

  /** Takes a whole message, F0 to F7, and may keep the reference. */
  applySysex(bytes: Uint8Array): void {
    if (isReset(bytes)) this.#wipe(bytes);
    else this.setup.apply(bytes);
  }

  clone(): SynthState {
    const copy = new SynthState();
    for (const [channel, state] of this.channels.entries()) copy.channels[channel]!.copyFrom(state);
    copy.setup.copyFrom(this.setup);
    copy.reset = this.reset;
    return copy;
  }

  #wipe(reset: Uint8Array | undefined): void {
    for (const channel of this.channels) channel.clear();
    this.setup.clear();
    this.reset = reset;
  }
}

/**
 * The words and SysEx messages that take a synth from one state to another, in an order that it accepts.
 *
 * With `resetUnset`, for a seek, all that only `from` has set goes back to its default. What has no
 * default (an NRPN, a maker's SysEx) takes a reset, but only one that the synth has had or is due:
 * an unasked-for one would throw a keyboard out of its player's set-up. Without `resetUnset`, for a
 * loop's seam, only bend, pressure, modulation and pedals go back.
 */
export function chase(from: SynthState, to: SynthState, options: { resetUnset: boolean }): (number | Uint8Array)[] {
  const { resetUnset } = options;
  const reset = to.reset ?? from.reset;
  const resets = reset !== undefined && (!isSame(reset, from.reset) || (resetUnset && hasIrreversible(from, to)));
  const messages: (number | Uint8Array)[] = resets
    ? [reset, ...new SysexSetup().chase(to.setup, resetUnset)]
    : from.setup.chase(to.setup, resetUnset);

  const channelChase = new ChannelChase((word) => messages.push(word), resetUnset);
  for (const [channel, target] of to.channels.entries()) {
    channelChase.run(channel, resets ? undefined : from.channels[channel], target, defaultBankMsb(reset, channel));
  }
  return messages;
}

function hasIrreversible(from: SynthState, to: SynthState): boolean {
  return from.setup.needsReset(to.setup) || from.channels.some((state, i) => needsReset(state, to.channels[i]!));
}
