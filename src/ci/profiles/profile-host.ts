import { checkInteger } from "../../check.js";
import { MidiError, reasonOf } from "../../errors.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import { addressByte, addressOf, type CIAddress } from "../core/device.js";
import { join, u14 } from "../core/fields.js";
import { category, FUNCTION_BLOCK, type Message, nakCode } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { copyBytes } from "../transport/base-transport.js";
import { channelsAt, checkProfileId, type ProfileId, type ProfileState, sameProfile } from "./profiles.js";

/** A profile that your app offers. */
export interface ProfileDefinition {
  readonly id: ProfileId;
  /** `"functionBlock"` by default. */
  readonly address?: CIAddress | undefined;
  readonly enabled?: boolean | undefined;
  /** The most channels that it can span, from its own upward. 1 by default. */
  readonly maxChannels?: number | undefined;
  /** Called with the state that a device asks for. Return false to keep the present one. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a callback that always agrees need not return anything
  readonly onRequest?: ((wanted: ProfileState) => boolean | void) | undefined;
  /** Answers a details inquiry with seven-bit bytes. Target 0, the channel counts, is answered for you. */
  readonly details?: ((target: number) => ArrayLike<number> | undefined) | undefined;
}

/** A profile that `CIManager.addProfile` has put on offer. */
export interface HostedProfile {
  readonly state: ProfileState;
  /** Changes the state from this side, and reports it to the other devices. */
  setEnabled(enabled: boolean, channels?: number): void;
  remove(): void;
}

interface Entry {
  readonly definition: ProfileDefinition;
  readonly id: ProfileId;
  readonly address: number;
  readonly maxChannels: number;
  enabled: boolean;
  channels: number;
}

/** Calls the app's code on a device's behalf, so that what it throws is reported as the app's fault. */
export function callApp<T>(what: string, call: () => T): T {
  try {
    return call();
  } catch (cause) {
    throw new MidiError("listener-failed", `${what} failed: ${reasonOf(cause)}`, { cause });
  }
}

/** The responder's side of profiles. */
export class ProfileHost {
  readonly #node: CINode;
  readonly #entries = new Set<Entry>();

  constructor(node: CINode) {
    this.#node = node;
    node.serve(["profileInquiry"], (message, peer) => this.#list(message.address, peer));
    node.serve(["setProfileOn", "setProfileOff", "profileDetailsInquiry"], (message, peer) => {
      const entry = this.#find(message.profile, message.address);
      if (!entry) return node.refuse(message, peer.sourceId, nakCode.unsupportedProfile, "no such profile here");
      if (message.type === "profileDetailsInquiry") return this.#describe(entry, message, peer);
      return this.#switch(entry, message);
    });
  }

  add(definition: ProfileDefinition): HostedProfile {
    const id = checkProfileId(definition?.id);
    warnOfUnknownKeys("addProfile", definition, {
      id: true,
      address: true,
      enabled: true,
      maxChannels: true,
      onRequest: true,
      details: true,
    });
    const address = addressByte(definition.address);
    if (this.#find(id, address)) throw new MidiError("duplicate-id", "That profile is already offered at that address");
    const maxChannels = channelsAt(address, definition.maxChannels);
    const entry = { definition, id, address, maxChannels, enabled: definition.enabled ?? false, channels: maxChannels };
    this.#entries.add(entry);
    this.#announce("profileAdded", entry);
    if (entry.enabled) void this.#report(entry);
    return {
      get state() {
        return stateOf(entry);
      },
      setEnabled: (enabled, channels) => {
        if (!this.#entries.has(entry)) throw new MidiError("closed", "The profile has been removed");
        if (channels !== undefined)
          entry.channels = checkInteger("channels", channels, Math.min(1, maxChannels), maxChannels);
        entry.enabled = enabled;
        void this.#report(entry);
      },
      remove: () => {
        if (this.#entries.delete(entry)) this.#announce("profileRemoved", entry);
      },
    };
  }

  #find(id: ProfileId, address: number): Entry | undefined {
    return [...this.#entries].find((entry) => entry.address === address && sameProfile(entry.id, id));
  }

  #announce(type: "profileAdded" | "profileRemoved", { id, address }: Entry): void {
    const node = this.#node;
    if (this.#entries.size > 0) node.discovery.offer(category.profiles);
    else node.categories &= ~category.profiles;
    if (node.settings.version >= 2 && !node.closed.aborted) void node.broadcast({ type, profile: id }, address);
  }

  async #report({ id, address, enabled, channels }: Entry): Promise<void> {
    if (this.#node.closed.aborted) return;
    await this.#node.broadcast(
      { type: enabled ? "profileEnabled" : "profileDisabled", profile: id, channels },
      address,
    );
  }

  async #list(asked: number, peer: Peer): Promise<void> {
    const entries = [...this.#entries];
    const others = asked === FUNCTION_BLOCK ? entries.map(({ address }) => address) : [];
    for (const address of [...new Set([...others, asked])].sort((a, b) => a - b)) {
      const ids = (enabled: boolean) =>
        entries.filter((entry) => entry.address === address && entry.enabled === enabled).map(({ id }) => id);
      await this.#node.send(peer, { type: "profileInquiryReply", enabled: ids(true), disabled: ids(false) }, address);
    }
  }

  #switch(entry: Entry, message: Message<"setProfileOn" | "setProfileOff">): Promise<void> {
    const enabled = message.type === "setProfileOn";
    // A request that names no count leaves the choice to us.
    const channels = enabled ? Math.min(message.channels || entry.maxChannels, entry.maxChannels) : entry.channels;
    const wanted = { ...stateOf(entry), enabled, channels };
    const agreed = callApp("A profile's onRequest", () => entry.definition.onRequest?.(wanted)) !== false;
    if (agreed) Object.assign(entry, { enabled, channels });
    return this.#report(entry);
  }

  async #describe(entry: Entry, message: Message<"profileDetailsInquiry">, peer: Peer): Promise<void> {
    const { target, address } = message;
    const data = callApp("A profile's details", () => {
      if (target === 0) return join([u14.write(entry.enabled ? entry.channels : 0), u14.write(entry.maxChannels)]);
      const details = entry.definition.details?.(target);
      return details && copyBytes("details", details, 0x7f);
    });
    if (data) await this.#node.send(peer, { type: "profileDetailsReply", profile: entry.id, target, data }, address);
    else this.#node.refuse(message, peer.sourceId, nakCode.unspecified, "no such inquiry target");
  }
}

function stateOf({ id, address, enabled, channels }: Entry): ProfileState {
  return { id, address: addressOf(address), enabled, channels };
}
