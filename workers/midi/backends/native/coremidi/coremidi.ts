import type { ClientCalls } from "../../../../../src/coremidi-client.js";
import type { Direction } from "../../../../../src/protocol/ports.js";
import type { Clock } from "../../../../../src/time/shared-clock.js";
import type { OpenPort, OutputPort, Receiver, SystemPort } from "../../backend.js";
import type { Addon } from "../addon.js";
import { cannotOpen, type NativeBackend, sysexPieceBytes } from "../native.js";
import { describeNamedPorts } from "../port-names.js";
import { RtMidiBackend } from "../rtmidi.js";
import { Twins } from "../twins.js";
import { type CoreMidiCalls, explain } from "./calls.js";
import { PacketReader } from "./reader.js";

const IAC_DRIVER = "com.apple.AppleMIDIIACDriver";
/** Where the fields lie in a MIDIPacketList of one packet. */
const STAMP_AT = 4;
const LENGTH_AT = 12;
const DATA_AT = 14;

/** Makes an object of CoreMIDI's, puts it in `made`, and gives the status. */
type Create = (name: bigint, made: Uint32Array) => number;

/**
 * macOS's ports. RtMidi names them, and reads them where we cannot. CoreMIDI itself says what each one is, and
 * takes the output, since RtMidi reports no failed send. A port's address is its MIDIEndpointRef.
 */
export class CoreMidiBackend implements NativeBackend {
  readonly driver = "CoreMIDI";
  readonly hasVirtualPorts = true;
  readonly #calls: CoreMidiCalls & ClientCalls;
  readonly #client: number;
  readonly #rtMidi: RtMidiBackend;
  readonly #reader: PacketReader | undefined;
  readonly #twins = { source: new Twins(), destination: new Twins() };
  /** Our own virtual endpoints, which are not listed. */
  readonly #published = new Set<number>();

  constructor(addon: Addon, clock: Clock, calls: CoreMidiCalls & ClientCalls, client: number) {
    this.#calls = calls;
    this.#client = client;
    this.#rtMidi = new RtMidiBackend(addon, clock, "darwin", (names, direction) => this.#describe(names, direction));
    this.#reader = PacketReader.create(calls, clock);
  }

  get openInputs(): number {
    return this.#rtMidi.openInputs + (this.#reader?.openInputs ?? 0);
  }

  list(): Generator<void, readonly SystemPort[]> {
    return this.#rtMidi.list();
  }

  /** CoreMIDI keeps a connection across a replug. */
  isConnected(): boolean {
    return true;
  }

  openOutput(port: SystemPort): OutputPort {
    const { MIDIOutputPortCreate, MIDISend, MIDIPortDispose } = this.#calls;
    const sender = this.#create(port.name, (name, made) => MIDIOutputPortCreate(this.#client, name, made));
    if (!sender) return this.#rtMidi.openOutput(port);
    const endpoint = Number(port.address);
    return this.#output(
      port.hardware,
      (list) => MIDISend(sender, endpoint, list),
      () => MIDIPortDispose(sender),
    );
  }

  openInput(port: SystemPort, receive: Receiver): OpenPort {
    const { MIDIInputPortCreate, MIDIPortConnectSource, MIDIPortDispose } = this.#calls;
    const input = this.#read(port.name, receive, MIDIInputPortCreate, MIDIPortDispose);
    if (!input) return this.#rtMidi.openInput(port, receive);
    const status = MIDIPortConnectSource(input.object, Number(port.address), null);
    if (status === 0) return input;
    input.close();
    throw cannotOpen(port.name, explain(status));
  }

  createSource(name: string): OutputPort {
    const { MIDISourceCreate, MIDIReceived } = this.#calls;
    const source = this.#create(name, (string, made) => MIDISourceCreate(this.#client, string, made));
    if (!source) return this.#rtMidi.createSource(name);
    this.#published.add(source);
    return this.#output(
      false,
      (list) => MIDIReceived(source, list),
      () => this.#unpublish(source),
    );
  }

  createDestination(name: string, receive: Receiver): OpenPort {
    const { MIDIDestinationCreate, MIDIObjectSetStringProperty, nameProperty, withString } = this.#calls;
    const own = this.#read(name, receive, MIDIDestinationCreate, (endpoint) => this.#unpublish(endpoint));
    if (own) {
      this.#published.add(own.object);
      return own;
    }
    // RtMidi garbles a name that is not ASCII.
    const { address, close } = this.#rtMidi.createDestination(name, receive);
    if (address) withString(name, (string) => MIDIObjectSetStringProperty(Number(address), nameProperty, string));
    return { close };
  }

  /** The process keeps RtMidi's client: one whose last client has gone may not be given another. */
  close(): void {
    this.#rtMidi.close();
    this.#calls.MIDIClientDispose(this.#client);
  }

  /** 0 if CoreMIDI refused. RtMidi then gets its try, and reports what fails. */
  #create(name: string, create: Create): number {
    const made = new Uint32Array(1);
    return this.#calls.withString(name, (string) => create(string, made)) === 0 ? made[0]! : 0;
  }

  #unpublish(endpoint: number): void {
    this.#calls.MIDIEndpointDispose(endpoint);
    this.#published.delete(endpoint);
  }

  /** Makes an input port or a virtual destination, if we can read it ourselves. */
  #read(
    name: string,
    receive: Receiver,
    create: CoreMidiCalls["MIDIInputPortCreate"],
    dispose: (object: number) => void,
  ): (OpenPort & { readonly object: number }) | undefined {
    const reader = this.#reader;
    if (!reader) return undefined;
    const input = reader.add(receive);
    const object = this.#create(name, (string, made) => create(this.#client, string, reader.readProc, input, made));
    const close = (): void => {
      reader.remove(input);
      if (object) dispose(object);
    };
    if (object) return { object, close };
    close();
    return undefined;
  }

  #output(hardware: boolean, send: (list: Uint8Array) => number, close: () => void): OutputPort {
    const pieceBytes = sysexPieceBytes(hardware);
    const list = Buffer.alloc(DATA_AT + pieceBytes);
    const now = this.#calls.mach_absolute_time;
    list.writeUint32LE(1);
    return {
      sysexPieceBytes: pieceBytes,
      write(bytes, length) {
        list.writeBigUint64LE(now(), STAMP_AT);
        list.writeUint16LE(length, LENGTH_AT);
        for (let index = 0; index < length; index++) list[DATA_AT + index] = bytes[index]!;
        const status = send(list);
        if (status !== 0) throw new Error(explain(status));
      },
      close,
    };
  }

  #describe(names: readonly string[], direction: Direction): (SystemPort | undefined)[] {
    const at = direction === "source" ? this.#calls.MIDIGetSource : this.#calls.MIDIGetDestination;
    const endpoints = names.map((_, index) => at(index));
    const foreign = endpoints.map((endpoint, index) =>
      endpoint && !this.#published.has(endpoint) ? names[index]! : "",
    );
    const addresses = endpoints.map(String);
    return describeNamedPorts(foreign, direction, this.#twins[direction], addresses).map(
      (port, index) => port && { ...port, address: addresses[index]!, ...this.#natureOf(endpoints[index]!) },
    );
  }

  /** Undefined where CoreMIDI does not say, which leaves the guess from the port's name. */
  #natureOf(endpoint: number): Pick<SystemPort, "hardware" | "looped"> | undefined {
    const { MIDIEndpointGetEntity, MIDIObjectGetStringProperty, driverProperty, takeString } = this.#calls;
    const entity = new Uint32Array(1);
    MIDIEndpointGetEntity(endpoint, entity);
    if (entity[0] === 0) return { hardware: false, looped: false };
    const driver = new BigUint64Array(1);
    if (MIDIObjectGetStringProperty(endpoint, driverProperty, driver) !== 0 || !driver[0]) return undefined;
    const looped = takeString(driver[0]) === IAC_DRIVER;
    return { hardware: !looped, looped };
  }
}
