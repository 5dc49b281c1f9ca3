import { JSCallback, type Pointer } from "bun:ffi";
import type { Direction } from "../../../../../src/protocol/ports.js";
import type { Clock } from "../../../../../src/time/shared-clock.js";
import type { OpenPort, OutputPort, Receiver, SystemPort } from "../../backend.js";
import { cannotOpen, DIRECTIONS, type NativeBackend, sysexPieceBytes, throwingLater } from "../native.js";
import { describeNamedPorts, twinAddress } from "../port-names.js";
import { Twins } from "../twins.js";
import { ALLOCATED, explain, type WinmmCalls } from "./calls.js";
import { WinmmInput } from "./input.js";
import { countPorts, type ListedPort, readPort } from "./listing.js";
import { WinmmOutput } from "./output.js";

const CALLBACK_FUNCTION = 0x30000;

type Handle = WinmmInput | WinmmOutput;

/**
 * Windows' ports, from WinMM itself. RtMidi cannot be made safe there: closing an input aborts the process if its
 * device has gone and deadlocks amid a SysEx, and sending a SysEx stops the thread.
 */
export class WinmmBackend implements NativeBackend {
  readonly driver = "WinMM";
  readonly hasVirtualPorts = false;
  readonly #calls: WinmmCalls;
  readonly #clock: Clock;
  readonly #open = { source: new Map<Handle, SystemPort>(), destination: new Map<Handle, SystemPort>() };
  readonly #twins = { source: this.#newTwins("source"), destination: this.#newTwins("destination") };
  /** By a number that is never used again, so that what a closed input left in the queue finds no one. */
  readonly #inputs = new Map<number, WinmmInput>();
  #lastInput = 0;
  /** Never closed: calls to it may still be queued. */
  readonly #callback = new JSCallback(
    throwingLater((_handle: number, notice: number, input: number, parameter: number | null, stampMs: number) =>
      this.#inputs.get(input)?.handle(notice, parameter ?? 0, stampMs),
    ),
    { args: ["u32", "u32", "u32", "ptr", "u32"], threadsafe: true },
  );

  constructor(calls: WinmmCalls, clock: Clock) {
    this.#calls = calls;
    this.#clock = clock;
  }

  get openInputs(): number {
    return this.#inputs.size;
  }

  *list(): Generator<void, readonly SystemPort[]> {
    const ports: SystemPort[] = [];
    for (const direction of DIRECTIONS) {
      const listed: ListedPort[] = [];
      for (yield; listed.length < countPorts(this.#calls, direction); yield) {
        listed.push(readPort(this.#calls, direction, listed.length));
      }
      ports.push(...this.#describe(listed, direction).filter((port) => port !== undefined));
    }
    return ports;
  }

  isConnected({ direction, address }: SystemPort): boolean {
    return this.#works(direction, address) ?? true;
  }

  openOutput(port: SystemPort): OutputPort {
    const open = (handle: BigUint64Array, index: number): number => this.#calls.midiOutOpen(handle, index, null, 0, 0);
    const output = new WinmmOutput(this.#calls, this.#clock, this.#connect(port, open, this.#calls.midiOutClose));
    return {
      sysexPieceBytes: sysexPieceBytes(port.hardware),
      busy: () => output.busy(),
      write: (bytes: Uint8Array, length: number) => output.write(bytes, length),
      close: this.#keep(output, port),
    };
  }

  openInput(port: SystemPort, receive: Receiver): OpenPort {
    let number = 0;
    const open = (handle: BigUint64Array, index: number): number => {
      number = ++this.#lastInput;
      return this.#calls.midiInOpen(handle, index, this.#callback.ptr as Pointer, number, CALLBACK_FUNCTION);
    };
    const input = new WinmmInput(this.#calls, this.#clock, this.#connect(port, open, this.#calls.midiInClose), receive);
    const release = this.#keep(input, port);
    const close = (): void => {
      this.#inputs.delete(number);
      release();
    };
    this.#inputs.set(number, input);
    const result = input.start();
    if (result === 0) return { close };
    close();
    throw cannotOpen(port.name, explain(result));
  }

  createSource(name: string): never {
    throw cannotOpen(name, "Windows has no virtual ports");
  }

  createDestination(name: string): never {
    return this.createSource(name);
  }

  close(): void {}

  #newTwins(direction: Direction): Twins {
    return new Twins((name, number) => this.#works(direction, twinAddress(name, number)));
  }

  #works(direction: Direction, address: string): boolean | undefined {
    for (const [handle, port] of this.#open[direction]) if (port.address === address) return handle.works();
    return undefined;
  }

  /** Returns the function that closes it. */
  #keep(handle: Handle, port: SystemPort): () => void {
    const open = this.#open[port.direction];
    open.set(handle, port);
    return () => {
      if (open.delete(handle)) handle.close();
    };
  }

  #describe(listed: readonly ListedPort[], direction: Direction): (SystemPort | undefined)[] {
    const [names, paths] = [listed.map(({ name }) => name), listed.map(({ path }) => path)];
    return describeNamedPorts(names, direction, this.#twins[direction], paths).map((port, index) =>
      port && listed[index]!.software ? { ...port, hardware: false } : port,
    );
  }

  /** WinMM opens by index, and indexes shift when a port comes or goes, so the port is looked up again afterwards. */
  #connect(
    port: SystemPort,
    open: (handle: BigUint64Array, index: number) => number,
    close: (handle: bigint) => void,
  ): bigint {
    const indexes = this.#indexesOf(port);
    if (indexes.length === 0) throw cannotOpen(port.name, "it has just gone");
    const handle = new BigUint64Array(1);
    let result = ALLOCATED;
    for (const index of indexes) if (result === ALLOCATED) result = open(handle, index);
    if (result !== 0) throw cannotOpen(port.name, explain(result));
    if (this.#indexesOf(port)[0] === indexes[0]) return handle[0]!;
    close(handle[0]!);
    throw cannotOpen(port.name, "the list of ports changed meanwhile");
  }

  /** Where a port is, and then where else it may be: twins without paths can change places with one that we hold. */
  #indexesOf({ direction, address, name }: SystemPort): number[] {
    const length = countPorts(this.#calls, direction);
    const listed = Array.from({ length }, (_, index) => readPort(this.#calls, direction, index));
    const index = this.#describe(listed, direction).findIndex((port) => port?.address === address);
    if (index < 0) return [];
    const holdsTwin = [...this.#open[direction].values()].some((port) => port.name === name);
    const mayBe = ({ name: other, path }: ListedPort): boolean => holdsTwin && other === name && path === undefined;
    return [index, ...listed.flatMap((other, at) => (at !== index && mayBe(other) ? at : []))];
  }
}
