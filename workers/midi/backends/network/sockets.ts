import { MidiError, reasonOf } from "../../../../src/errors.js";
import { type Address, formatAddress } from "../../../../src/protocol/network-api.js";
import { enlargeReceiveBuffer } from "./socket-buffer.js";
import type { Socket } from "./station.js";

/** A socket on this address serves IPv4 too, and spells its addresses with `MAPPED` before them. */
const EVERYWHERE = "::";
const EVERYWHERE_IN_IPV4 = "0.0.0.0";
const MAPPED = "::ffff:";
/** In search of two free ports in a row. */
const PORT_TRIES = 64;

const PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EACCES: "the system does not allow it",
};

type Udp = Bun.udp.Socket<"buffer">;

/** A station's UDP sockets: one, or two on neighbouring ports, for each of its addresses. */
export class Sockets {
  receive: (datagram: Buffer, from: Address, socket: Socket) => void = () => {};
  #bound: { readonly address: string; readonly socket: Socket; readonly udp: Udp }[] = [];

  /** Without `addresses` it binds all. Resolves with the first port, which the system chooses if `port` is 0. */
  async bind(addresses: readonly string[], port: number, count: 1 | 2): Promise<number> {
    for (let tries = 1; ; tries++) {
      let first = port;
      let at: Address = { address: EVERYWHERE, port };
      try {
        for (const address of addresses.length > 0 ? addresses : [undefined]) {
          for (const socket of ([0, 1] as const).slice(0, count)) {
            at = { address: address ?? EVERYWHERE_IN_IPV4, port: first + socket };
            const udp = await this.#bindOne(address, at.port, socket);
            first ||= udp.port;
          }
        }
        // npm's rtpmidi takes an even port for the control port, and an odd one for the data port.
        if (port > 0 || count === 1 || first % 2 === 0 || tries >= PORT_TRIES) return first;
        this.close();
      } catch (cause) {
        this.close();
        if (port === 0 && first > 0 && tries < PORT_TRIES) continue;
        const problem = PROBLEMS[codeOf(cause)] ?? reasonOf(cause);
        throw new MidiError("io-error", `Cannot open UDP ${formatAddress(at)}: ${problem}`, { cause });
      }
    }
  }

  /** One that cannot be sent is lost like any other, and the protocols find that out. */
  send(datagram: Uint8Array, { address, port }: Address, socket: Socket): void {
    const isIpv6 = address.includes(":");
    for (const bound of this.#bound) {
      const mapped = !isIpv6 && bound.address === EVERYWHERE;
      if (bound.socket !== socket || (!mapped && bound.address.includes(":") !== isIpv6)) continue;
      const to = mapped ? MAPPED + address : address;
      // The system reports that an earlier datagram bounced by refusing the next, whomever that one is for.
      if (!trySend(bound.udp, datagram, port, to)) trySend(bound.udp, datagram, port, to);
      return;
    }
  }

  close(): void {
    for (const { udp } of this.#bound.splice(0)) udp.close();
  }

  async #bindOne(address: string | undefined, port: number, socket: Socket): Promise<Udp> {
    if (address === undefined) {
      return this.#bindOne(EVERYWHERE, port, socket).catch((thrown) =>
        codeOf(thrown) === "EADDRINUSE" ? Promise.reject(thrown) : this.#bindOne(EVERYWHERE_IN_IPV4, port, socket),
      );
    }
    const udp = await Bun.udpSocket({
      hostname: address,
      port,
      socket: {
        data: (_, datagram, port, from) => this.receive(datagram, { address: unmapped(from), port }, socket),
        // These are bounces. A peer that has gone is known by its silence.
        error() {},
      },
    });
    enlargeReceiveBuffer(udp);
    this.#bound.push({ address, socket, udp });
    return udp;
  }
}

function trySend(udp: Udp, datagram: Uint8Array, port: number, address: string): boolean {
  try {
    return udp.send(datagram, port, address);
  } catch {
    return false;
  }
}

function unmapped(address: string): string {
  return address.startsWith(MAPPED) && address.includes(".") ? address.slice(MAPPED.length) : address;
}

function codeOf(thrown: unknown): string {
  return String((thrown as { code?: unknown } | null)?.code);
}
