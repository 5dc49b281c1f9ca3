import { LOOPBACK_DRIVER } from "../../../src/protocol/ports.js";
import type { Backend, OpenPort, OutputPort, PacketReceiver, Receiver, SystemPort } from "./backend.js";

const PIECE_BYTES = 32;
const LOOPBACK = {
  address: "Loopback",
  name: "Loopback",
  device: { name: "Loopback", key: "Loopback", entity: "0" },
  hardware: false,
  looped: true,
};

interface Listener {
  readonly bytes: Receiver;
  readonly packets: PacketReceiver | undefined;
}

/** Wires within the process: what is written to an address arrives from it. Only `Loopback` is listed. */
export class LoopbackBackend implements Backend {
  readonly driver = LOOPBACK_DRIVER;
  readonly #wires = new Map<string, { listeners: Listener[]; ends: number }>();

  *list(): Generator<void, readonly SystemPort[]> {
    yield;
    return [
      { ...LOOPBACK, direction: "source" },
      { ...LOOPBACK, direction: "destination" },
    ];
  }

  isConnected(): boolean {
    return true;
  }

  openOutput({ address }: Pick<SystemPort, "address">): OutputPort {
    const wire = this.#attach(address);
    return {
      sysexPieceBytes: PIECE_BYTES,
      write(bytes, length, time, group) {
        const { listeners } = wire;
        for (let index = 0; index < listeners.length; index++) listeners[index]!.bytes(bytes, length, time, group);
      },
      packets: {
        protocol: undefined,
        writePacket(words, length, time) {
          const { listeners } = wire;
          for (let index = 0; index < listeners.length; index++) listeners[index]!.packets?.(words, length, time);
        },
      },
      close: () => this.#detach(address),
    };
  }

  openInput({ address }: Pick<SystemPort, "address">, bytes: Receiver, packets?: PacketReceiver): OpenPort {
    const wire = this.#attach(address);
    const listener = { bytes, packets };
    wire.listeners.push(listener);
    return {
      close: () => {
        wire.listeners = wire.listeners.filter((other) => other !== listener);
        this.#detach(address);
      },
    };
  }

  close(): void {
    this.#wires.clear();
  }

  #attach(address: string): { listeners: Listener[] } {
    const wire = this.#wires.get(address) ?? { listeners: [], ends: 0 };
    wire.ends++;
    this.#wires.set(address, wire);
    return wire;
  }

  #detach(address: string): void {
    const wire = this.#wires.get(address);
    if (wire && --wire.ends === 0) this.#wires.delete(address);
  }
}
