import { badArgument, checkArray } from "../check.js";
import type { MidiError } from "../errors.js";
import { warnOfUnknownKeys } from "../unknown-keys.js";
import { unlessAborted } from "./core/abort.js";
import {
  addressOf,
  type CIDevice,
  type DeviceTarget,
  REQUEST_KEYS,
  type RequestOptions,
  timeoutOf,
} from "./core/device.js";
import { CIError, deviceName } from "./core/errors.js";
import { inquire } from "./core/inquiry.js";
import { nakCode } from "./core/messages.js";
import { CINode } from "./core/node.js";
import { encodeText } from "./core/text.js";
import { type CIManagerOptions, settingsFrom } from "./options.js";
import {
  type MessageReport,
  type ReportRequest,
  readMessageReport,
  readProcessCapabilities,
  serveMessageReports,
} from "./process-inquiry.js";
import { type HostedProfile, type ProfileDefinition, ProfileHost } from "./profiles/profile-host.js";
import {
  listProfiles,
  type ProfileChange,
  type ProfileData,
  type ProfileId,
  type ProfileOptions,
  type ProfileState,
  profileChangeIn,
  readProfileDetails,
  sendProfileData,
  switchProfile,
} from "./profiles/profiles.js";
import { serveProtocolNegotiation } from "./protocol-negotiation.js";
import { emitOrPrint, emitterWithErrors } from "./transport/events.js";
import type { Transport } from "./transport/transport.js";

/** What `CIManager.on` can listen for. */
export interface CIEvents {
  deviceFound: CIDevice;
  /** It was unplugged, gave up its MUID, or stayed silent through two Discoveries. */
  deviceLost: CIDevice;
  /** Another device had drawn our MUID. This is the new one; all devices are lost and then found again. */
  muidChanged: number;
  profileChanged: ProfileChange;
  profileData: ProfileData;
  /** Bad input, or a failure that belongs to no call. */
  error: MidiError<string>;
}

const PRODUCT_INSTANCE_ID = 0x00;
const PROFILE_KEYS = { ...REQUEST_KEYS, address: true } as const;
const nodes = new WeakMap<CIManager, CINode>();

/** The inside of a manager, for Property Exchange. */
export function nodeOf(ci: CIManager): CINode {
  const node = nodes.get(ci);
  if (!node) throw badArgument("The first argument", "a CIManager", ci);
  return node;
}

/**
 * A MIDI-CI device on a transport, both initiator and responder. It listens from the moment that it is made,
 * and sends a Discovery when it begins to offer profiles, properties or process inquiry.
 *
 * @example
 * await using ci = new CIManager(transport);
 * const [device] = await ci.discover({ timeoutMs: 1000 });
 */
export class CIManager implements AsyncDisposable {
  readonly #node: CINode;
  readonly #profiles: ProfileHost;
  readonly #events = emitterWithErrors<CIEvents>([
    "deviceFound",
    "deviceLost",
    "muidChanged",
    "profileChanged",
    "profileData",
    "error",
  ]);

  constructor(transport: Transport, options: CIManagerOptions = {}) {
    if (typeof transport?.send !== "function" || !transport.received) {
      throw badArgument("The first argument", "a Transport", transport);
    }
    const node = new CINode(transport, settingsFrom(options));
    nodes.set(this, node);
    this.#node = node;
    this.#profiles = new ProfileHost(node);
    serveProtocolNegotiation(node);

    const { productInstanceId, messageReporter } = options;
    if (messageReporter && node.settings.version >= 2) serveMessageReports(node, messageReporter);
    node.serve(["endpointInquiry"], (message, peer) =>
      productInstanceId && message.status === PRODUCT_INSTANCE_ID
        ? node.send(peer, { type: "endpointReply", status: message.status, data: encodeText(productInstanceId) })
        : node.refuse(message, peer.sourceId, nakCode.unspecified, "no such endpoint information"),
    );

    for (const name of ["deviceFound", "deviceLost", "muidChanged"] as const) {
      node.events.on(name, (value) => this.#events.emit(name, value));
    }
    node.events.on("error", (error) => {
      // A device that misbehaves has had its NAK. A fault in the app's own code must not pass unseen.
      if (error.code === "listener-failed") emitOrPrint(this.#events, error);
      else this.#events.emit("error", error);
    });
    node.events.on("message", ({ message }) => {
      const change = profileChangeIn(message);
      if (change) this.#events.emit("profileChanged", change);
      if (message.type !== "profileSpecificData") return;
      const { source: muid, profile: id, address, data } = message;
      this.#events.emit("profileData", { muid, id, address: addressOf(address), data });
    });
  }

  /** Our own address. */
  get muid(): number {
    return this.#node.own.muid;
  }

  /** The devices that have been found and not lost. */
  get devices(): readonly CIDevice[] {
    return [...this.#node.peers].flatMap(({ device }) => device ?? []);
  }

  /** Returns the function that unsubscribes. */
  on<Name extends keyof CIEvents>(name: Name, listener: (value: CIEvents[Name]) => void): () => void {
    return this.#events.on(name, listener);
  }

  /** Asks on every destination, or on those given, listens for `timeoutMs`, and returns the devices that answered. */
  async discover(
    options: RequestOptions & { readonly destinationIds?: readonly string[] | undefined } = {},
  ): Promise<CIDevice[]> {
    warnOfUnknownKeys("discover", options, { ...REQUEST_KEYS, destinationIds: true });
    const { discovery, transport, settings } = this.#node;
    const ids = options.destinationIds ?? transport.destinations.map(({ id }) => id);
    checkArray("destinationIds", ids);
    return discovery.discover(ids, timeoutOf(options, settings.timeoutMs), options.signal);
  }

  /** The id of the destination that a device listens to. Until it has answered a request, this asks port by port. */
  async resolveDestination(device: DeviceTarget, options: Pick<RequestOptions, "signal"> = {}): Promise<string> {
    warnOfUnknownKeys("resolveDestination", options, { signal: true });
    const peer = this.#node.peerFor(device);
    if (!peer.routeProven) await unlessAborted(this.#node.discovery.locate(peer), options.signal);
    peer.gone.throwIfAborted();
    if (peer.destinationId !== undefined) return peer.destinationId;
    throw new CIError("device-not-found", `${deviceName(peer.muid)} answers on none of the destinations`);
  }

  /** Makes an endpoint inquiry for the id that tells two devices of one model apart. MIDI-CI 1.2 only. */
  async getProductInstanceId(device: DeviceTarget, options: RequestOptions = {}): Promise<string> {
    warnOfUnknownKeys("getProductInstanceId", options, REQUEST_KEYS);
    return inquire(this.#node, this.#node.peerFor(device), {
      ...options,
      body: { type: "endpointInquiry", status: PRODUCT_INSTANCE_ID },
      read: (message) =>
        message.type === "endpointReply" && message.status === PRODUCT_INSTANCE_ID
          ? new TextDecoder().decode(message.data)
          : undefined,
    });
  }

  /** All the profiles of a device, or those of one channel or of the group. */
  async getProfiles(device: DeviceTarget, options: ProfileOptions = {}): Promise<ProfileState[]> {
    warnOfUnknownKeys("getProfiles", options, PROFILE_KEYS);
    return listProfiles(this.#node, this.#node.peerFor(device), options);
  }

  /** Resolves with the state that the device reports, which is still off if it declined. */
  async enableProfile(
    id: ProfileId,
    device: DeviceTarget,
    options: ProfileOptions & { readonly channels?: number | undefined } = {},
  ): Promise<ProfileState> {
    warnOfUnknownKeys("enableProfile", options, { ...PROFILE_KEYS, channels: true });
    return switchProfile(this.#node, this.#node.peerFor(device), id, true, options);
  }

  /** Resolves with the state that the device reports, which is still on if it declined. */
  async disableProfile(id: ProfileId, device: DeviceTarget, options: ProfileOptions = {}): Promise<ProfileState> {
    warnOfUnknownKeys("disableProfile", options, PROFILE_KEYS);
    return switchProfile(this.#node, this.#node.peerFor(device), id, false, options);
  }

  /** The default `target`, 0, gives the channels in use and those available, as two 14-bit numbers. MIDI-CI 1.2 only. */
  async getProfileDetails(
    id: ProfileId,
    device: DeviceTarget,
    options: ProfileOptions & { readonly target?: number | undefined } = {},
  ): Promise<Uint8Array> {
    warnOfUnknownKeys("getProfileDetails", options, { ...PROFILE_KEYS, target: true });
    return readProfileDetails(this.#node, this.#node.peerFor(device), id, options);
  }

  /** Sends seven-bit data whose meaning the profile defines. There is no reply, and a refusal is an `error` event. */
  async sendProfileData(
    id: ProfileId,
    data: ArrayLike<number>,
    device: DeviceTarget,
    options: Pick<ProfileOptions, "address"> = {},
  ): Promise<void> {
    warnOfUnknownKeys("sendProfileData", options, { address: true });
    return sendProfileData(this.#node, this.#node.peerFor(device), id, data, options);
  }

  /** Offers a profile to other devices. */
  addProfile(definition: ProfileDefinition): HostedProfile {
    this.#node.closed.throwIfAborted();
    return this.#profiles.add(definition);
  }

  /** Which parts of process inquiry a device offers. MIDI-CI 1.2 only. */
  async getProcessCapabilities(
    device: DeviceTarget,
    options: RequestOptions = {},
  ): Promise<{ readonly messageReport: boolean }> {
    warnOfUnknownKeys("getProcessCapabilities", options, REQUEST_KEYS);
    return readProcessCapabilities(this.#node, this.#node.peerFor(device), options);
  }

  /** Asks a device to play back its present state; by default all of it. MIDI-CI 1.2 only. */
  async getMessageReport(
    device: DeviceTarget,
    options: RequestOptions & Partial<ReportRequest> = {},
  ): Promise<MessageReport> {
    warnOfUnknownKeys("getMessageReport", options, { ...PROFILE_KEYS, kinds: true, values: true });
    return readMessageReport(this.#node, this.#node.peerFor(device), options);
  }

  /** Fails what is pending and tells the other devices that we have left. The transport stays open. */
  close(): Promise<void> {
    return this.#node.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
