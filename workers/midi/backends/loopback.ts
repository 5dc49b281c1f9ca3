import type { Backend, OpenPort, OutputPort, Receiver, SystemPort } from "./backend";

const PIECE_BYTES = 32;
const LOOPBACK = {
  address: "Loopback",
  name: "Loopback",
  device: { name: "Loopback", key: "Loopback", entity: "0" },
  hardware: false,
  looped: true,
};

/** Wires within the process: what is written to an address arrives from it. Only `Loopback` is listed. */
export class LoopbackBackend implements Backend {
  readonly driver = "midiloom";
  readonly #wires = new Map<string, { receivers: Receiver[]; ends: number }>();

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
      write(bytes, length, time) {
        for (let index = 0; index < wire.receivers.length; index++) wire.receivers[index]!(bytes, length, time);
      },
      close: () => this.#detach(address),
    };
  }

  openInput({ address }: Pick<SystemPort, "address">, receive: Receiver): OpenPort {
    const wire = this.#attach(address);
    wire.receivers.push(receive);
    return {
      close: () => {
        wire.receivers = wire.receivers.filter((other) => other !== receive);
        this.#detach(address);
      },
    };
  }

  close(): void {
    this.#wires.clear();
  }

  #attach(address: string): { receivers: Receiver[] } {
    const wire = this.#wires.get(address) ?? { receivers: [], ends: 0 };
    wire.ends++;
    this.#wires.set(address, wire);
    return wire;
  }

  #detach(address: string): void {
    const wire = this.#wires.get(address);
    if (wire && --wire.ends === 0) this.#wires.delete(address);
  }
}
