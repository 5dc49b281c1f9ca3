import { badArgument, checkInteger, shown } from "../../../check.js";
import { Emitter } from "../../../emitter.js";
import { MidiError, reasonOf } from "../../../errors.js";
import { warnOfUnknownKeys } from "../../../unknown-keys.js";
import { category } from "../../core/messages.js";
import type { CINode } from "../../core/node.js";
import { type CIManager, nodeOf } from "../../manager.js";
import { encodeBody, encodingNamed, type PEEncoding } from "../encoding.js";
import { status } from "../errors.js";
import { DEFAULT_SIMULTANEOUS_REQUESTS, Exchange, type Party, refusal } from "../exchange.js";
import type { Answer, IncomingRequest } from "../inbox.js";
import type { PESubscription } from "../initiator/subscriptions.js";
import { BINARY_TYPE, isJSONType, type PEHeader, parseJSON, validate, writeJSON } from "../json.js";
import { peLimits } from "../limits.js";
import { withChanges } from "../partial.js";
import { type DeviceInfo, defaultsOf } from "../standard-resources.js";
import {
  InMemoryResource,
  ListResource,
  listEntry,
  type PEResource,
  type ResourceRequest,
  StaticResource,
} from "./resources.js";
import { Subscribers, type Update } from "./subscribers.js";

/** How a `PEResponder` presents itself, and what it puts up with. */
export interface PEResponderOptions {
  /** The names in the automatic `DeviceInfo`. Its ids are the `CIManager`'s identity. */
  readonly deviceInfo?:
    | Pick<DeviceInfo, "manufacturer" | "family" | "model" | "version" | "serialNumber" | "links">
    | undefined;
  /** How many requests one device may have open. 8 by default. */
  readonly simultaneousRequests?: number | undefined;
  /** The largest body that a device may set, as sent and once inflated. 16 MiB by default. */
  readonly maxBodyBytes?: number | undefined;
}

/** A value that a device has set. */
export interface ResourceChange extends ResourceRequest {
  readonly resource: string;
  /** The whole new value, also after a partial set. */
  readonly value: unknown;
}

/** How long `close` waits for subscribers to confirm the end of their subscriptions. */
const FAREWELL_MS = 1000;
const OK: Answer = { header: { status: status.ok } };

/**
 * Makes your app a Property Exchange device. `DeviceInfo` and `ResourceList` are served for you.
 *
 * @example
 * const responder = new PEResponder(ci, { deviceInfo: { model: "My Synth" } });
 * responder.setResource("X-Patch", { cutoff: 64 });
 */
export class PEResponder implements AsyncDisposable {
  readonly #node: CINode;
  readonly #resources = new Map<string, PEResource>();
  readonly #resourceList = new ListResource("ResourceList", () =>
    [...this.#resources.values()].map(({ info }) => listEntry(info)),
  );
  readonly #subscribers: Subscribers;
  readonly #lastWrite = new WeakMap<PEResource, Promise<unknown>>();
  readonly #events = new Emitter<{ set: ResourceChange }>(["set"], (cause) => {
    this.#node.report(new MidiError("listener-failed", `A "set" listener threw: ${reasonOf(cause)}`, { cause }));
  });
  #detach: (() => void) | undefined;

  constructor(ci: CIManager, options: PEResponderOptions = {}) {
    const node = nodeOf(ci);
    warnOfUnknownKeys("PEResponder", options, { deviceInfo: true, simultaneousRequests: true, maxBodyBytes: true });
    if (node.categories & category.propertyExchange) {
      throw new MidiError("invalid-argument", "This CIManager already has a PEResponder");
    }
    const declared = options.simultaneousRequests ?? DEFAULT_SIMULTANEOUS_REQUESTS;
    const simultaneousRequests = checkInteger("simultaneousRequests", declared, 1, peLimits.openRequests);
    const maxBodyBytes = checkInteger("maxBodyBytes", options.maxBodyBytes ?? peLimits.bodyBytes, 1, 2 ** 28);
    const party: Party = { simultaneousRequests, maxBodyBytes, answer: (request) => this.#answer(request) };
    const exchange = Exchange.of(node);
    const { identity } = node.settings;
    const names = {
      manufacturer: "midiloom",
      family: "midiloom",
      model: "Device",
      version: identity.versionId.join("."),
    };
    const given = Object.entries(options.deviceInfo ?? {}).filter(([, value]) => value !== undefined);
    this.#node = node;
    this.#subscribers = new Subscribers(node, exchange);
    this.#resources.set(
      "DeviceInfo",
      new StaticResource("DeviceInfo", { ...identity, ...names, ...Object.fromEntries(given) }),
    );

    exchange.parties.add(party);
    node.discovery.offer(category.propertyExchange);
    const stopServing = node.serve(["peCapabilities", "peGet", "peSet"], (message, peer) => {
      const { inbox, outbox } = exchange.with(peer);
      if (message.type !== "peCapabilities") return inbox.receive(message);
      outbox.allow(message.simultaneousRequests);
      return node.send(peer, { type: "peCapabilitiesReply", simultaneousRequests, peMajor: 0, peMinor: 0 });
    });
    this.#detach = () => {
      stopServing();
      exchange.parties.delete(party);
      node.categories &= ~category.propertyExchange;
    };
  }

  /** The subscriptions that devices hold. */
  get subscribers(): readonly PESubscription[] {
    return this.#subscribers.all;
  }

  /** Hears of each value that a device sets. Returns the function that unsubscribes. */
  on(name: "set", listener: (change: ResourceChange) => void): () => void {
    return this.#events.on(name, listener);
  }

  /** Serves a resource, in place of any other of its name. */
  registerResource(resource: PEResource): void {
    if (typeof resource?.read !== "function" || !resource.info)
      throw badArgument("The resource", "a PEResource", resource);
    this.removeResource(resource.info.resource);
    this.#resources.set(resource.info.resource, resource);
  }

  /** Stops serving a resource and ends its subscriptions. Returns whether there was one. */
  removeResource(name: string): boolean {
    void this.#subscribers.end(name);
    return this.#resources.delete(name);
  }

  /** Gives an in-memory resource a value and sends it to the subscribers. A new name makes a new resource. */
  setResource(name: string, value: unknown, options: { readonly resId?: string | undefined } = {}): void {
    warnOfUnknownKeys("setResource", options, { resId: true });
    const { resId } = options;
    const resource = this.#resources.get(name);
    const requireResId = resId !== undefined;
    if (!resource) {
      this.registerResource(new InMemoryResource(name, requireResId ? { [resId]: value } : value, { requireResId }));
      return;
    }
    if (!(resource instanceof InMemoryResource)) {
      throw new MidiError("invalid-argument", `${name} is not an in-memory resource; registerResource replaces it`);
    }
    if (resource.info.requireResId !== requireResId) {
      throw new MidiError("invalid-argument", `${name} ${requireResId ? "takes no" : "needs a"} resId`);
    }
    resource.write(value, { resId });
    this.#subscribers.publish(name, resId, fullUpdate(resource, value));
  }

  /** Tells the subscribers of a computed or list resource to read it again. Without `resId`, those of every instance. */
  notify(name: string, options: { readonly resId?: string | undefined } = {}): void {
    warnOfUnknownKeys("notify", options, { resId: true });
    const { resId } = options;
    if (!this.#resources.has(name)) throw new MidiError("not-found", `There is no resource ${shown(name)}`);
    this.#subscribers.publish(name, resId, { header: { command: "notify" } });
  }

  /** Ends every subscription and stops answering. The `CIManager` stays open. */
  async close(): Promise<void> {
    this.#detach?.();
    this.#detach = undefined;
    const cancelTimer = this.#node.settings.timers.after(FAREWELL_MS, () => this.#subscribers.abandon());
    await this.#subscribers.end();
    cancelTimer();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #answer(request: IncomingRequest): Answer | Promise<Answer> | undefined {
    const { type, header, peer } = request;
    if (type === "peSubscription" && header.command !== "start") {
      return header.command === "end" && this.#subscribers.remove(peer, header.subscribeId ?? "") ? OK : undefined;
    }
    const resource = this.#find(header);
    const { info } = resource;
    const asked = { resId: header.resId, muid: peer.muid };
    // The Workbench starts a subscription with the header of its last Get.
    if (type !== "peSubscription" && header.flowControl && !(type === "peGet" ? info.fcOnGet : info.fcOnSet)) {
      throw refusal(status.flowControlNotOffered, `${info.resource} does not offer flow control`);
    }
    if (type === "peGet") return this.#get(resource, asked, header);
    if (type === "peSubscription") return this.#subscribe(resource, asked, request);

    // A partial set reads and then writes, so the sets of one resource take turns.
    const write = () => this.#set(resource, asked, request);
    const turn = (this.#lastWrite.get(resource) ?? Promise.resolve()).then(write, write);
    this.#lastWrite.set(resource, turn);
    return turn;
  }

  #find({ resource: name, resId }: PEHeader): PEResource {
    if (name === undefined) throw refusal(status.badRequest, "the header names no resource");
    const resource = this.#resources.get(name) ?? (name === "ResourceList" ? this.#resourceList : undefined);
    if (!resource) throw refusal(status.notFound, `no resource ${shown(name)}`);
    if (resource.info.requireResId && resId === undefined) throw refusal(status.badRequest, `${name} needs a resId`);
    return resource;
  }

  async #get(resource: PEResource, asked: ResourceRequest, header: PEHeader): Promise<Answer> {
    const { info } = resource;
    if (!info.canGet) throw refusal(status.notAllowed, `${info.resource} cannot be read`);
    let value = await present(resource, asked);
    let totalCount: number | undefined;
    if ((info.canPaginate || defaultsOf(info.resource).canPaginate) && Array.isArray(value)) {
      const { offset = 0, limit = value.length } = header;
      if (![offset, limit].every((count) => Number.isInteger(count) && count >= 0)) {
        throw refusal(status.badRequest, "offset and limit must be whole numbers");
      }
      totalCount = value.length;
      value = value.slice(offset, offset + limit);
    }
    const packed = pack(resource, value, encodingNamed(header.mutualEncoding));
    return { ...packed, header: { status: status.ok, ...packed.header, totalCount } };
  }

  async #set(resource: PEResource, asked: ResourceRequest, { header, body }: IncomingRequest): Promise<Answer> {
    const { resource: name, canSet, mediaTypes } = resource.info;
    if (canSet === "none" || !resource.write) throw refusal(status.notAllowed, `${name} cannot be set`);
    if (header.setPartial && canSet !== "partial") throw refusal(status.notAllowed, `${name} can only be set whole`);
    const holdsJSON = isJSONType(mediaTypes[0]);
    if (header.mediaType !== undefined && !mediaTypes.includes(header.mediaType)) {
      throw refusal(status.unsupportedEncoding, `${name} holds ${mediaTypes.join(" or ")}`);
    }
    const given = holdsJSON ? parseJSON(body) : body;
    // Devices may not add instances to an in-memory resource, which would let them fill our memory.
    const before =
      header.setPartial || resource instanceof InMemoryResource ? await present(resource, asked) : undefined;
    const whole = header.setPartial ? withChanges(before, given) : given;
    const value = await validate(resource.schema, whole);
    await resource.write(value, asked);

    const full = fullUpdate(resource, value);
    // The standard lets a partial update carry only strings, numbers and booleans.
    const canRelay =
      header.setPartial &&
      Bun.deepEquals(value, whole) &&
      Object.values(given as object).every((part) => typeof part !== "object");
    const update = canRelay ? { header: { command: "partial" }, body: writeJSON(given) } : full;
    this.#subscribers.publish(name, asked.resId, update, full);
    this.#events.emit("set", { resource: name, ...asked, value });
    return OK;
  }

  async #subscribe(resource: PEResource, asked: ResourceRequest, { peer }: IncomingRequest): Promise<Answer> {
    const { resource: name, canSubscribe } = resource.info;
    if (!canSubscribe) throw refusal(status.notAllowed, `${name} cannot be subscribed to`);
    if (asked.resId !== undefined) await present(resource, asked);
    if (peer.gone.aborted) throw refusal(status.badRequest, "the subscriber has left");
    return { header: { status: status.ok, subscribeId: this.#subscribers.add(peer, name, asked.resId) } };
  }
}

async function present(resource: PEResource, asked: ResourceRequest): Promise<unknown> {
  const value = await resource.read(asked);
  if (value !== undefined) return value;
  const instance = asked.resId === undefined ? "value" : `resId ${shown(asked.resId)}`;
  throw refusal(status.notFound, `${resource.info.resource} has no ${instance}`);
}

function pack({ info }: PEResource, given: unknown, wanted: PEEncoding): Answer {
  const isText = typeof given === "string" && !info.mediaTypes.some(isJSONType);
  const value = isText ? new TextEncoder().encode(given) : given;
  const isBinary = value instanceof Uint8Array;
  const encoding = isBinary && wanted === "ASCII" ? "Mcoded7" : wanted;
  const mediaType = isBinary ? (info.mediaTypes.find((type) => !isJSONType(type)) ?? BINARY_TYPE) : undefined;
  return {
    header: { mutualEncoding: encoding === "ASCII" ? undefined : encoding, mediaType },
    body: encodeBody(isBinary ? value : writeJSON(value), encoding),
  };
}

function fullUpdate(resource: PEResource, value: unknown): Update {
  const packed = pack(resource, value, "ASCII");
  return { ...packed, header: { command: "full", ...packed.header } };
}
