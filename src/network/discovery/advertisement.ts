import { hostname, networkInterfaces } from "node:os";
// The package's index would take over the app's stack traces and its uncaught exceptions.
import "@homebridge/ciao/lib/coder/records/index.js";
import type { CiaoService } from "@homebridge/ciao/lib/CiaoService.js";
import type { Protocol } from "@homebridge/ciao/lib/Protocol.js";
import { Responder } from "@homebridge/ciao/lib/Responder.js";
import { cutToBytes, type SessionConfig } from "../../protocol/network-api.js";
import { SERVICE_TYPES, Txt } from "./service-types.js";

/** A label has 63 bytes, and a conflict adds a number. */
const INSTANCE_BYTES = 57;
const LOOK_EVERY_MS = 5000;

export interface AdvertisementOptions {
  readonly config: SessionConfig;
  /** The addresses that the host is bound to; none for all. */
  readonly local: readonly string[];
  readonly port: number;
  onName(name: string): void;
  onError(cause: unknown): void;
}

/** Announces one host, on each network that the machine has now or joins later. */
export class Advertisement {
  readonly #options: AdvertisementOptions;
  readonly #timer = setInterval(() => this.#look(), LOOK_EVERY_MS).unref();
  #interfaces = "";
  #responder: Responder | undefined;
  #service: CiaoService | undefined;

  constructor(options: AdvertisementOptions) {
    this.#options = options;
    this.#look();
  }

  /** Tells browsers that the host has gone. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#withdraw();
  }

  /** The library's own search for interfaces runs other programs, and misses some. */
  #look(): void {
    const bound = this.#options.local.map((address) => address.replace(/%.*/, "")).filter(isSpecific);
    const names = Object.entries(networkInterfaces())
      .filter(([, own]) => bound.length === 0 || own?.some(({ address }) => bound.includes(address)))
      .map(([name]) => name);
    if (names.join() === this.#interfaces) return;
    this.#interfaces = names.join();
    this.#announce(names, bound).catch(this.#options.onError);
  }

  async #announce(interfaces: string[], bound: string[]): Promise<void> {
    const { config, local, port, onName } = this.#options;
    const { protocol, name, productId } = config;
    void this.#withdraw();
    if (interfaces.length === 0) return;
    const responder = Responder.getResponder({ interface: interfaces, advertiseIpv6: true });
    this.#responder = responder;
    let instance = cutToBytes(name, INSTANCE_BYTES);
    let isAnnounced = false;
    const service = responder.createService({
      name: instance,
      type: SERVICE_TYPES[protocol],
      protocol: "udp" as Protocol,
      port,
      // The machine's own name belongs to the system's responder, which a second claim would force to give it up.
      hostname: `midiloom-${Bun.SHA256.hash([hostname(), name, protocol, port].join(), "hex").slice(0, 10)}`,
      disabledIpv6: local.includes("0.0.0.0"),
      ...(bound.length > 0 && { restrictedAddresses: bound }),
      ...(protocol === "midi2" && { txt: { [Txt.name]: name, [Txt.productId]: productId } }),
    });
    service.on("name-change", (changed) => {
      instance = changed;
      if (isAnnounced) onName(instance);
    });
    this.#service = service;
    await service.advertise();
    isAnnounced = true;
    if (this.#responder === responder) onName(instance);
  }

  /** Hosts on the same interfaces share a responder, which ends with the last of them. */
  async #withdraw(): Promise<void> {
    const [responder, service] = [this.#responder, this.#service];
    this.#responder = this.#service = undefined;
    await service?.destroy().catch(() => {});
    await responder?.shutdown().catch(() => {});
  }
}

function isSpecific(address: string): boolean {
  return address !== "0.0.0.0" && address !== "::";
}
