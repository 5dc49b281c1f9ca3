import { BlockList } from "node:net";
import { networkInterfaces } from "node:os";
import type { Answer, Question } from "dns-packet";
import openMulticastDns from "multicast-dns";
import { MidiError, reasonOf } from "../../errors.js";
import { isLoopback } from "../ip.js";

const MDNS_PORT = 5353;
const IPV6_GROUP = "ff02::fb";

/** Asks on each network that the machine has, since a stage's often has no default route, and hears the responses. */
export class Multicast {
  readonly #onRecords: (records: Answer[]) => void;
  readonly #onError: (error: Error) => void;
  /** By the interface's address. */
  readonly #sockets = new Map<string, openMulticastDns.MulticastDNS>();

  /** `onError` is called if no network can be asked. */
  constructor(onRecords: (records: Answer[]) => void, onError: (error: Error) => void) {
    this.#onRecords = onRecords;
    this.#onError = onError;
  }

  ask(questions: Question[]): void {
    this.#followInterfaces();
    const sent = [...this.#sockets.values()].map(
      (socket) =>
        new Promise<void>((resolve, reject) => socket.query(questions, (error) => (error ? reject(error) : resolve()))),
    );
    Promise.any(sent).catch(({ errors: [cause = "there is no network"] }: AggregateError) => {
      this.#onError(new MidiError("io-error", `DNS-SD cannot use multicast here: ${reasonOf(cause)}`, { cause }));
    });
  }

  close(): void {
    for (const socket of this.#sockets.values()) socket.destroy();
    this.#sockets.clear();
  }

  #followInterfaces(): void {
    const wanted = Object.entries(networkInterfaces()).map(
      ([name, own = []]) => own.find(({ family }) => family === "IPv4")?.address ?? `::%${name}`,
    );
    for (const [address, socket] of this.#sockets) {
      if (!wanted.includes(address) && this.#sockets.delete(address)) socket.destroy();
    }
    for (const address of wanted) if (!this.#sockets.has(address)) this.#sockets.set(address, this.#open(address));
  }

  #open(address: string): openMulticastDns.MulticastDNS {
    const socket = openMulticastDns(
      address.includes(":")
        ? { interface: address, bind: "::", type: "udp6", ip: IPV6_GROUP }
        : { interface: address, bind: "0.0.0.0" },
    );
    // A socket that cannot be bound fails its queries too.
    socket.on("error", () => {});
    socket.on("response", ({ answers = [], additionals = [] }, from) => {
      const link = from.port === MDNS_PORT ? linkOf(from.address) : undefined;
      if (link) this.#onRecords([...answers, ...additionals].flatMap((record) => usableOn(link, record)));
    });
    return socket;
  }
}

interface Link {
  readonly name: string;
  readonly internal: boolean;
}

/** The interface on whose network an address is. A response from anywhere else is no neighbour's. */
function linkOf(sender: string): Link | undefined {
  const [address = "", zone] = sender.split("%");
  for (const [name, own = []] of Object.entries(networkInterfaces())) {
    const network = new BlockList();
    network.addSubnet("169.254.0.0", 16);
    for (const { address: ours, cidr, family } of own) {
      network.addSubnet(ours, Number(cidr?.split("/")[1] ?? 0), family === "IPv4" ? "ipv4" : "ipv6");
    }
    const internal = own.some((entry) => entry.internal);
    if (internal && !isLoopback(address)) continue;
    const isZone = zone === name || own.some(({ scopeid }) => scopeid && String(scopeid) === zone);
    if (zone ? isZone : network.check(address, address.includes(":") ? "ipv6" : "ipv4")) return { name, internal };
  }
  return undefined;
}

/** A link-local address needs its interface's name, and a neighbour must not point us at this machine. */
function usableOn({ name, internal }: Link, record: Answer): Answer[] {
  if (record.type !== "A" && record.type !== "AAAA") return [record];
  if (isLoopback(record.data)) return internal ? [record] : [];
  return [/^fe[89ab]/i.test(record.data) ? { ...record, data: `${record.data}%${name}` } : record];
}
