import { checkInteger } from "../../check.js";
import { MidiError } from "../../errors.js";
import { addressByte, addressOf, type CIAddress, type RequestOptions } from "../core/device.js";
import { inquire, MORE, tell } from "../core/inquiry.js";
import { FUNCTION_BLOCK, GROUP, type Message, type Unreadable } from "../core/messages.js";
import type { CINode } from "../core/node.js";
import type { Peer } from "../core/peers.js";
import { copyBytes } from "../transport/base-transport.js";

/** Five bytes: `7E bank number version level`, or a manufacturer's three and two more. */
export type ProfileId = readonly number[];

/** A profile at one address of a device. */
export interface ProfileState {
  readonly id: ProfileId;
  readonly address: CIAddress;
  readonly enabled: boolean;
  /** How many channels it spans, where the device said. 0 at a group or function block. */
  readonly channels?: number;
}

/** A device's report that one of its profiles has changed. */
export interface ProfileChange extends ProfileState {
  readonly muid: number;
  readonly change: "enabled" | "disabled" | "added" | "removed";
}

/** Data whose meaning a profile defines. */
export interface ProfileData {
  readonly muid: number;
  readonly id: ProfileId;
  readonly address: CIAddress;
  readonly data: Uint8Array;
}

/** Options of a call about one profile. */
export interface ProfileOptions extends RequestOptions {
  /** `"functionBlock"` by default. */
  readonly address?: CIAddress | undefined;
}

export function checkSevenBit(name: string, value: ArrayLike<number>, length: number): number[] {
  const bytes = [...copyBytes(name, value, 0x7f)];
  if (bytes.length === length) return bytes;
  throw new MidiError("invalid-argument", `${name} must have ${length} bytes, not ${bytes.length}`);
}

export function checkProfileId(id: ProfileId): ProfileId {
  return checkSevenBit("The profile id", id, 5);
}

/** The last byte of a standard profile is its level of support, which may differ between a request and its answer. */
export function sameProfile(a: ProfileId, b: ProfileId): boolean {
  return a.every((byte, index) => byte === b[index] || (index === 4 && a[0] === 0x7e));
}

/** The channel count that the wire wants: none at a group or function block. */
export function channelsAt(address: number, channels = 1): number {
  return address >= GROUP ? 0 : checkInteger("channels", channels, 1, 256);
}

export async function listProfiles(node: CINode, peer: Peer, options: ProfileOptions): Promise<ProfileState[]> {
  const address = addressByte(options.address);
  const byAddress = new Map<number, ProfileState[]>();
  return inquire<ProfileState[]>(node, peer, {
    ...options,
    address,
    body: { type: "profileInquiry" },
    read(message) {
      if (message.type !== "profileInquiryReply") return undefined;
      if (address !== FUNCTION_BLOCK && message.address !== address) return undefined;
      const at = addressOf(message.address);
      byAddress.set(message.address, [
        ...message.enabled.map((id) => ({ id, address: at, enabled: true })),
        ...message.disabled.map((id) => ({ id, address: at, enabled: false })),
      ]);
      // The function block answers last, after its channels and its group.
      return message.address === address ? [...byAddress.values()].flat() : MORE;
    },
  });
}

export async function switchProfile(
  node: CINode,
  peer: Peer,
  id: ProfileId,
  enable: boolean,
  options: ProfileOptions & { readonly channels?: number | undefined },
): Promise<ProfileState> {
  const address = addressByte(options.address);
  const profile = checkProfileId(id);
  const channels = enable ? channelsAt(address, options.channels) : 0;
  return inquire<ProfileState>(node, peer, {
    ...options,
    address,
    body: { type: enable ? "setProfileOn" : "setProfileOff", profile, channels },
    keepsReplies: true,
    read(message) {
      if (message.type !== "profileEnabled" && message.type !== "profileDisabled") return undefined;
      return message.address === address && sameProfile(message.profile, profile) ? stateIn(message) : undefined;
    },
  });
}

export async function readProfileDetails(
  node: CINode,
  peer: Peer,
  id: ProfileId,
  options: ProfileOptions & { readonly target?: number | undefined },
): Promise<Uint8Array> {
  const address = addressByte(options.address);
  const profile = checkProfileId(id);
  const target = checkInteger("target", options.target ?? 0, 0, 0x7f);
  return inquire<Uint8Array>(node, peer, {
    ...options,
    address,
    body: { type: "profileDetailsInquiry", profile, target },
    read(message) {
      if (message.type !== "profileDetailsReply" || message.address !== address) return undefined;
      return message.target === target && sameProfile(message.profile, profile) ? message.data : undefined;
    },
  });
}

export async function sendProfileData(
  node: CINode,
  peer: Peer,
  id: ProfileId,
  data: ArrayLike<number>,
  options: ProfileOptions,
): Promise<void> {
  const body = {
    type: "profileSpecificData",
    profile: checkProfileId(id),
    data: copyBytes("data", data, 0x7f),
  } as const;
  return tell(node, peer, body, addressByte(options.address));
}

export function profileChangeIn(message: Message | Unreadable): ProfileChange | undefined {
  switch (message.type) {
    case "profileEnabled":
    case "profileDisabled": {
      const state = stateIn(message);
      return { muid: message.source, change: state.enabled ? "enabled" : "disabled", ...state };
    }
    case "profileAdded":
    case "profileRemoved": {
      const change = message.type === "profileAdded" ? "added" : "removed";
      return { muid: message.source, change, id: message.profile, address: addressOf(message.address), enabled: false };
    }
    default:
      return undefined;
  }
}

function stateIn({ type, profile, address, channels = 1 }: Message<"profileEnabled" | "profileDisabled">) {
  const enabled = type === "profileEnabled";
  return { id: profile, address: addressOf(address), enabled, channels: address >= GROUP ? 0 : channels };
}
