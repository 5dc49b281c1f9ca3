import type { Answer, Question } from "dns-packet";
import {
  cutToBytes,
  formatAddress,
  harmless,
  NAME_BYTES,
  type NetworkProtocol,
  PRODUCT_ID_BYTES,
} from "../../protocol/network-api.js";
import { isLoopback } from "../ip.js";
import { SERVICE_TYPES, Txt } from "./service-types.js";

/** Anyone on the network can announce, so the oldest record makes room for one more. */
const RECORDS_KEPT = 2048;
const QUESTIONS_AT_ONCE = 16;

/** A host that announces itself by DNS-SD. Nothing here is proven: any machine can claim any name. */
export interface FoundPeer {
  readonly protocol: NetworkProtocol;
  readonly name: string;
  /** Network MIDI 2.0's product instance id. */
  readonly productId?: string;
  /** Such as `studio.local`. */
  readonly host: string;
  /** IPv4 first. */
  readonly addresses: readonly string[];
  readonly port: number;
  /** With its first address. */
  readonly url: string;
}

type Known = Extract<Answer, { readonly ttl?: number | undefined; readonly data: unknown }>;

/** What the answers heard so far say about hosts. It has no socket and no clock. */
export class Directory {
  readonly #protocols: readonly NetworkProtocol[];
  readonly #records = new Map<string, { readonly record: Known; readonly expiresAt: number }>();
  /** The address that each host was found at. If it loses that one, it counts as another, which has a new URL. */
  #foundAt = new Map<string, string>();

  constructor(protocols: readonly NetworkProtocol[]) {
    this.#protocols = protocols;
  }

  /** Takes the records of one response. False if none was of interest. */
  learn(records: readonly Answer[], now: number): boolean {
    const services = records.filter(({ name }) => this.#protocols.some((own) => same(name).endsWith(typeOf(own))));
    for (const record of services) this.#keep(record, now);
    const hosts = new Set(this.#index().services.map(same));
    const addresses = records.filter(({ type, name }) => (type === "A" || type === "AAAA") && hosts.has(same(name)));
    for (const record of addresses) this.#keep(record, now);
    return services.length + addresses.length > 0;
  }

  /** The hosts that are known in full, each by a key that lasts while it is the same, and what to ask about the rest. */
  survey(now: number): { readonly peers: Map<string, FoundPeer>; readonly questions: Question[] } {
    for (const [key, { expiresAt }] of this.#records) if (expiresAt <= now) this.#records.delete(key);
    const { find } = this.#index();
    const peers = new Map<string, FoundPeer>();
    const foundAt = new Map<string, string>();
    const questions: Question[] = [];
    for (const protocol of this.#protocols) {
      for (const { data: instance } of find("PTR", typeOf(protocol))) {
        const [service] = find("SRV", instance);
        const [text] = find("TXT", instance);
        const host = service?.data.target ?? "";
        const addresses = [...find("A", host), ...find("AAAA", host)]
          .map(({ data }) => data)
          .sort((one, other) => Number(isLoopback(one)) - Number(isLoopback(other)));
        if (!service) questions.push({ name: instance, type: "SRV" });
        else if (addresses.length === 0) questions.push({ name: host, type: "A" }, { name: host, type: "AAAA" });
        if (!text && protocol === "midi2") questions.push({ name: instance, type: "TXT" });
        else if (service && addresses.length > 0) {
          const { port } = service.data;
          const values = [text?.data ?? []].flat().map(String);
          const label = instance.slice(0, -typeOf(protocol).length - 1);
          const productId = txtValue(values, Txt.productId, PRODUCT_ID_BYTES);
          const key = same(`${instance} ${host} ${port}`);
          const address = addresses.find((one) => one === this.#foundAt.get(key)) ?? addresses[0]!;
          foundAt.set(key, address);
          peers.set(`${key} ${address}`, {
            protocol,
            name: txtValue(values, Txt.name, NAME_BYTES) || harmless(label),
            ...(productId && { productId }),
            host: harmless(host),
            addresses,
            port,
            url: `${protocol}://${formatAddress({ address: addresses[0]!, port })}`,
          });
        }
      }
    }
    this.#foundAt = foundAt;
    return { peers, questions: questions.slice(0, QUESTIONS_AT_ONCE) };
  }

  /** A time to live of 0 is a goodbye. */
  #keep(record: Answer, now: number): void {
    if (!("data" in record && "ttl" in record)) return;
    const key = same(`${record.type} ${record.name} ${typeof record.data === "string" ? record.data : ""}`);
    this.#records.delete(key);
    if (this.#records.size === RECORDS_KEPT) this.#records.delete(this.#records.keys().next().value!);
    this.#records.set(key, { record, expiresAt: now + 1000 * (record.ttl ?? 0) });
  }

  #index() {
    const all = [...this.#records.values()].map(({ record }) => record);
    const byName = Map.groupBy(all, ({ type, name }) => same(`${type} ${name}`));
    return {
      services: all.flatMap((record) => (record.type === "SRV" ? record.data.target : [])),
      find: <Type extends Known["type"]>(type: Type, name: string) =>
        (byName.get(same(`${type} ${name}`)) ?? []) as (Known & { readonly type: Type })[],
    };
  }
}

export function typeOf(protocol: NetworkProtocol): string {
  return `_${SERVICE_TYPES[protocol]}._udp.local`;
}

/** Names are the same in any letter case. */
export function same(name: string): string {
  return name.toLowerCase();
}

function txtValue(values: readonly string[], key: string, bytes: number): string {
  const value = values.find((entry) => same(entry).startsWith(`${same(key)}=`)) ?? "";
  return harmless(cutToBytes(value.slice(key.length + 1), bytes));
}
