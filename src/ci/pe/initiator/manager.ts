import { checkInteger } from "../../../check.js";
import { MidiError } from "../../../errors.js";
import { warnOfUnknownKeys } from "../../../unknown-keys.js";
import { onAbort } from "../../core/abort.js";
import { type DeviceTarget, REQUEST_KEYS, type RequestOptions, timeoutOf } from "../../core/device.js";
import { CIError } from "../../core/errors.js";
import type { CINode } from "../../core/node.js";
import type { Peer } from "../../core/peers.js";
import { type CIManager, nodeOf } from "../../manager.js";
import { SharedStream } from "../../transport/shared-stream.js";
import { BadData, toPEError } from "../errors.js";
import { Exchange, type Party } from "../exchange.js";
import { checkSchema, type PEHeader, parseJSON, type StandardSchema, validate, writeJSON } from "../json.js";
import { peLimits } from "../limits.js";
import type { OutgoingRequest } from "../outbox.js";
import { asBadArgument, parseChanges } from "../partial.js";
import { checkSuccess, type PEResponse } from "../response.js";
import type { PECapabilities } from "../session.js";
import * as standard from "../standard-resources.js";
import { readPages } from "./pages.js";
import {
  GET_KEYS,
  type GetOptions,
  getHeader,
  RESOURCE_KEYS,
  type ResourceOptions,
  resourceHeader,
  SET_KEYS,
  type SetOptions,
  setRequest,
} from "./requests.js";
import { type HeldSubscription, type PENotification, type PESubscription, Subscriptions } from "./subscriptions.js";

/** How a `PEManager` treats the devices that it asks. */
export interface PEManagerOptions {
  /** Requests past this number, or past the device's own, wait in order. 2 by default. */
  readonly maxInflightPerDevice?: number | undefined;
  /** The default time-out. By default that of the `CIManager`. */
  readonly timeoutMs?: number | undefined;
  /** How often a read is repeated after a busy reply, a lost chunk or a time-out. 2 by default. */
  readonly retries?: number | undefined;
  /** The largest body that is accepted, as sent and once inflated. 16 MiB by default. */
  readonly maxBodyBytes?: number | undefined;
}

/** The options of a call on JSON, with a validator for the value. */
export type WithSchema<Options, T> = Options & { readonly schema?: StandardSchema<T> | undefined };
type Request = Pick<OutgoingRequest, "type" | "header" | "body" | "onResponse" | "onLateReply">;

const PAGE_SIZE = 100;
const NOTIFICATION_BACKLOG = 256;
/** How long `stop` waits for devices to confirm the end of their subscriptions. */
const FAREWELL_MS = 1000;

/**
 * Reads, writes and watches the properties of MIDI-CI devices. `get`, `set` and `subscribe` resolve with the device's
 * answer whatever its status; all other calls throw `device-error` for a refusal.
 *
 * @example
 * const pe = new PEManager(ci);
 * const { model } = await pe.getDeviceInfo(device);
 */
export class PEManager implements AsyncDisposable {
  readonly #node: CINode;
  readonly #exchange: Exchange;
  readonly #party: Party;
  readonly #settings: Pick<OutgoingRequest, "maxInflight" | "timeoutMs" | "retries" | "maxBodyBytes">;
  readonly #subscriptions = new Subscriptions((notification) => this.#notifications.push(notification));
  #notifications = this.#newStream();
  #running = new AbortController();

  constructor(ci: CIManager, options: PEManagerOptions = {}) {
    this.#node = nodeOf(ci);
    warnOfUnknownKeys("PEManager", options, {
      maxInflightPerDevice: true,
      timeoutMs: true,
      retries: true,
      maxBodyBytes: true,
    });
    this.#settings = {
      maxInflight: checkInteger("maxInflightPerDevice", options.maxInflightPerDevice ?? 2, 1, 127),
      timeoutMs: timeoutOf(options, this.#node.settings.timeoutMs),
      retries: checkInteger("retries", options.retries ?? 2, 0, 10),
      maxBodyBytes: checkInteger("maxBodyBytes", options.maxBodyBytes ?? peLimits.bodyBytes, 1, 2 ** 28),
    };
    this.#exchange = Exchange.of(this.#node);
    this.#party = {
      maxBodyBytes: this.#settings.maxBodyBytes,
      answer: (update) => this.#subscriptions.answer(update),
      missedUpdate: (peer, header) => this.#subscriptions.missedUpdate(peer, header),
    };
    this.#exchange.parties.add(this.#party);
    // Closing goes on to end each subscription, and those notifications belong before the end of the stream.
    onAbort([this.#node.closed], () => queueMicrotask(() => this.#notifications.end()));
  }

  /** The subscriptions that have not ended. */
  get subscriptions(): readonly PESubscription[] {
    return this.#subscriptions.all.map(({ subscription }) => subscription);
  }

  /** The updates of all subscriptions, until `stop`. Each loop sees every one; the first also the last 256 before it. */
  get notifications(): AsyncIterable<PENotification> {
    return this.#notifications;
  }

  /** Asked for you before the first request to each device. */
  async getCapabilities(device: DeviceTarget, options: RequestOptions = {}): Promise<PECapabilities> {
    warnOfUnknownKeys("getCapabilities", options, REQUEST_KEYS);
    const timeoutMs = timeoutOf(options, this.#settings.timeoutMs);
    const signal = AbortSignal.any([this.#running.signal, ...(options.signal ? [options.signal] : [])]);
    return about(undefined, () => this.#exchange.with(this.#peerFor(device)).askCapabilities({ timeoutMs, signal }));
  }

  /** Reads a resource. A refusal is a response too, so look at its `status`. */
  get(resource: string, device: DeviceTarget, options: GetOptions = {}): Promise<PEResponse> {
    warnOfUnknownKeys("get", options, GET_KEYS);
    return about(resource, () =>
      this.#send(this.#peerFor(device), { type: "peGet", header: getHeader(resource, options) }, options),
    );
  }

  /** Never repeated, so after a time-out the device may or may not have the new value. */
  set(
    resource: string,
    data: Uint8Array | string,
    device: DeviceTarget,
    options: SetOptions = {},
  ): Promise<PEResponse> {
    warnOfUnknownKeys("set", options, SET_KEYS);
    return about(resource, () =>
      this.#send(this.#peerFor(device), { type: "peSet", ...setRequest(resource, data, options) }, options),
    );
  }

  /** A `schema` checks the value and gives it its type. */
  getJSON<T = unknown>(resource: string, device: DeviceTarget, options: WithSchema<GetOptions, T> = {}): Promise<T> {
    return about(resource, async () => {
      checkSchema(options.schema);
      const { decodedBody } = checkSuccess(await this.get(resource, device, options), resource);
      return validate(options.schema, parseJSON(decodedBody));
    });
  }

  /** A `schema` checks the value before anything is sent. */
  async setJSON(
    resource: string,
    value: unknown,
    device: DeviceTarget,
    options: WithSchema<SetOptions, unknown> = {},
  ): Promise<PEResponse> {
    let checked = value;
    try {
      checkSchema(options.schema);
      if (options.schema) checked = await validate(options.schema, value);
      if (options.partial) parseChanges(checked);
    } catch (thrown) {
      throw asBadArgument(thrown);
    }
    return checkSuccess(await this.set(resource, writeJSON(checked), device, options), resource);
  }

  /** Reads a whole list, `limit` entries at a time (100 by default). A `schema` checks each entry. */
  async *pages<T = unknown>(
    resource: string,
    device: DeviceTarget,
    options: WithSchema<GetOptions, T> = {},
  ): AsyncGenerator<T[], void> {
    const { offset = 0, limit = PAGE_SIZE, schema } = options;
    checkSchema(schema);
    const getPage = async (offset: number) =>
      checkSuccess(await this.get(resource, device, { ...options, offset, limit }), resource);
    try {
      for await (const page of readPages(getPage, offset, limit)) {
        yield await Promise.all(page.map((entry) => validate(schema, entry)));
      }
    } catch (thrown) {
      throw toPEError(thrown, resource);
    }
  }

  /** The maker, model and version of a device. */
  getDeviceInfo(device: DeviceTarget, options: RequestOptions = {}): Promise<standard.DeviceInfo> {
    return about("DeviceInfo", async () => standard.readDeviceInfo(await this.getJSON("DeviceInfo", device, options)));
  }

  /** The resources that a device offers, and what can be done with each. */
  getResourceList(device: DeviceTarget, options: RequestOptions = {}): Promise<standard.ResourceInfo[]> {
    return this.#getList("ResourceList", device, options, standard.readResourceInfo);
  }

  /** The parts of a device, and the program on each. */
  getChannelList(device: DeviceTarget, options: RequestOptions = {}): Promise<standard.ChannelInfo[]> {
    return this.#getList("ChannelList", device, options, standard.readChannelInfo);
  }

  /** One page if `limit` is given, and otherwise every program. The `resId` comes from a link in the channel list. */
  getProgramList(device: DeviceTarget, options: GetOptions = {}): Promise<standard.ProgramInfo[]> {
    if (options.limit !== undefined) return this.#getList("ProgramList", device, options, standard.readProgramInfo);
    return about("ProgramList", async () => {
      const pages = await Array.fromAsync(this.pages("ProgramList", device, options));
      return pages.flat().map(standard.readProgramInfo);
    });
  }

  /** Updates then arrive on `notifications`. The present value is not among them: get it afterwards. */
  subscribe(resource: string, device: DeviceTarget, options: ResourceOptions = {}): Promise<PEResponse> {
    warnOfUnknownKeys("subscribe", options, RESOURCE_KEYS);
    return about(resource, () => {
      const peer = this.#peerFor(device);
      const header = { command: "start", ...resourceHeader(resource, options) };
      const onResponse = ({ isSuccess, subscribeId }: PEResponse) => {
        if (!isSuccess) return;
        if (!subscribeId) throw new BadData("the device accepted the subscription, but gave no subscribeId");
        this.#subscriptions.add(peer, { subscribeId, muid: peer.muid, resource, resId: header.resId });
      };
      // The device may accept after we have given up, and would then send updates for ever.
      const onLateReply = ({ subscribeId }: PEHeader) => {
        if (subscribeId) this.#send(peer, endRequest(subscribeId), {}, this.#node.closed).catch(() => {});
      };
      return this.#send(peer, { type: "peSubscription", header, onResponse, onLateReply }, options);
    });
  }

  /** Takes a `subscribeId` or an entry of `subscriptions`. Updates stop at once, whatever the device answers. */
  async unsubscribe(subscription: string | PESubscription, options: RequestOptions = {}): Promise<void> {
    warnOfUnknownKeys("unsubscribe", options, REQUEST_KEYS);
    await this.#end(this.#subscriptions.find(subscription), options, this.#running.signal);
  }

  /** Undoes `stop`. A new manager is already started. */
  start(): void {
    if (!this.#running.signal.aborted || this.#node.closed.aborted) return;
    this.#running = new AbortController();
    this.#notifications = this.#newStream();
    this.#exchange.parties.add(this.#party);
  }

  /** Cancels every pending request, ends every subscription and the notification stream, and refuses new requests. */
  async stop(): Promise<void> {
    this.#running.abort(new MidiError("closed", "The PEManager has been stopped"));
    this.#notifications.end();
    this.#exchange.parties.delete(this.#party);
    const tooLate = new AbortController();
    const cancelTimer = this.#node.settings.timers.after(FAREWELL_MS, () => tooLate.abort());
    await Promise.allSettled(this.#subscriptions.all.map((held) => this.#end(held, {}, tooLate.signal)));
    cancelTimer();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #peerFor(device: DeviceTarget): Peer {
    if (this.#running.signal.aborted) throw new CIError("closed", "The PEManager has been stopped");
    return this.#node.peerFor(device);
  }

  #send(peer: Peer, request: Request, options: RequestOptions, until = this.#running.signal): Promise<PEResponse> {
    if (request.header.flowControl && !this.#node.sharesVersion2(peer)) {
      throw new CIError("unsupported", "flow control needs MIDI-CI 1.2 on both sides");
    }
    return this.#exchange.with(peer).outbox.request({
      ...this.#settings,
      ...request,
      timeoutMs: timeoutOf(options, this.#settings.timeoutMs),
      retries: request.type === "peGet" ? this.#settings.retries : 0,
      signals: [options.signal, until],
    });
  }

  #end(held: HeldSubscription, options: RequestOptions, until: AbortSignal): Promise<PEResponse> {
    const { resource, subscribeId } = held.subscription;
    this.#subscriptions.remove(held);
    const request = endRequest(subscribeId);
    return about(resource, async () => checkSuccess(await this.#send(held.peer, request, options, until), resource));
  }

  #getList<T>(resource: string, device: DeviceTarget, options: GetOptions, read: (entry: unknown, index: number) => T) {
    return about(resource, async () => standard.readList(await this.getJSON(resource, device, options)).map(read));
  }

  #newStream(): SharedStream<PENotification> {
    const message = 'A loop over "notifications" has fallen too far behind and is losing the oldest';
    return new SharedStream(() => this.#node.report(new MidiError("input-dropped", message)), NOTIFICATION_BACKLOG);
  }
}

function endRequest(subscribeId: string): Request {
  return { type: "peSubscription", header: { command: "end", subscribeId } };
}

/** Runs `work`, and names the resource in whatever goes wrong. */
async function about<T>(resource: string | undefined, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    throw toPEError(thrown, resource);
  }
}
