import { MidiError, reasonOf } from "../../../../src/errors.js";
import type { Direction } from "../../../../src/protocol/ports.js";
import type { Clock } from "../../../../src/time/shared-clock.js";
import type { OpenPort, OutputPort, Receiver, SystemPort } from "../backend.js";
import type { Addon, RtMidiInput, RtMidiOutput } from "./addon.js";
import { AlsaAnnouncements } from "./alsa-announcements.js";
import { hasRtMidiConnection, readAlsaClients, wiringOf } from "./alsa-graph.js";
import { AlsaHeadroom } from "./alsa-headroom.js";
import { ArrivalEstimator } from "./arrival.js";
import { cannotOpen, DIRECTIONS, type NativeBackend, throwingLater } from "./native.js";
import { describePorts } from "./port-names.js";

const DRIVERS: Partial<Record<string, string>> = { linux: "ALSA", darwin: "CoreMIDI", win32: "WinMM" };

// ALSA's encoder passes a piece on only when it is as long as the longest that the port was ever given (at
// least 32 bytes) or ends the message. On a cable the smallest size keeps a clock byte's wait shortest.
const ALSA_HARDWARE_PIECE_BYTES = 32;
const ALSA_SOFTWARE_PIECE_BYTES = 256;

type Handle = RtMidiInput | RtMidiOutput;

/** Says what the ports are, in the order of their names. Undefined hides one. */
export type Describe = (names: readonly string[], direction: Direction) => (SystemPort | undefined)[];

/** The system's ports, through RtMidi. */
export class RtMidiBackend implements NativeBackend {
  readonly driver: string;
  readonly hasVirtualPorts: boolean;
  openInputs = 0;
  aroundOpen = (open: () => void): void => open();
  readonly #addon: Addon;
  readonly #clock: Clock;
  readonly #platform: string;
  readonly #describe: Describe;
  /** Each handle is an ALSA client, of which the whole system has about 64, so one lasting pair does all listing. */
  readonly #listers: Record<Direction, Handle>;
  /** Our own virtual ports, as the system lists them. */
  readonly #published = new Set<SystemPort>();
  #announcements: AlsaAnnouncements | undefined;
  #graph: string | undefined;
  #listed: readonly SystemPort[] = [];

  constructor(addon: Addon, clock: Clock, platform: string = process.platform, describe?: Describe) {
    this.driver = DRIVERS[platform] ?? "RtMidi";
    this.hasVirtualPorts = platform !== "win32";
    this.#addon = addon;
    this.#clock = clock;
    this.#platform = platform;
    this.#describe = describe ?? ((names, direction) => describePorts(names, direction, platform));
    const source = addon.createInput(() => {});
    try {
      this.#listers = { source, destination: addon.createOutput() };
    } catch (thrown) {
      source.destroy();
      throw thrown;
    }
  }

  get announces(): boolean {
    return this.#announcements?.working ?? false;
  }

  watch(changed: () => void): void {
    if (this.#platform === "linux") this.#announcements = new AlsaAnnouncements(changed);
  }

  *list(): Generator<void, readonly SystemPort[]> {
    const graph = this.#platform === "linux" ? wiringOf(readAlsaClients()) : undefined;
    if (graph !== undefined && graph === this.#graph) return this.#listed;
    const ports: SystemPort[] = [];
    for (const direction of DIRECTIONS) {
      const lister = this.#listers[direction];
      const names: string[] = [];
      for (yield; names.length < lister.getPortCount(); yield) names.push(lister.getPortName(names.length));
      ports.push(...this.#describe(names, direction).filter((port) => port !== undefined));
    }
    this.#graph = graph;
    this.#listed = ports.filter((port) => ![...this.#published].some((own) => isSamePort(own, port)));
    return this.#listed;
  }

  isConnected(port: SystemPort): boolean {
    return this.#graph === undefined || hasRtMidiConnection(this.#graph, port);
  }

  openOutput(port: SystemPort): OutputPort {
    const output = this.#open(port.name, this.#createOutput, (handle) => this.#connect(handle, port));
    return this.#outputPort(output, port, () => output.destroy());
  }

  openInput(port: SystemPort, receive: Receiver): OpenPort {
    const input = this.#open(port.name, this.#inputFactory(receive), (handle) => this.#connect(handle, port));
    return this.#countInput(() => input.destroy());
  }

  createSource(name: string): OutputPort {
    const { handle, own, close } = this.#publish("source", name, this.#createOutput);
    return this.#outputPort(handle, own, close);
  }

  createDestination(name: string, receive: Receiver): OpenPort & { readonly address: string | undefined } {
    const { own, close } = this.#publish("destination", name, this.#inputFactory(receive));
    return { ...this.#countInput(close), address: own?.address };
  }

  close(): void {
    this.#announcements?.close();
    for (const direction of DIRECTIONS) this.#listers[direction].destroy();
  }

  readonly #createOutput = (): RtMidiOutput => this.#addon.createOutput();

  #countInput(close: () => void): OpenPort {
    this.openInputs++;
    return {
      close: () => {
        this.openInputs--;
        close();
      },
    };
  }

  #inputFactory(receive: Receiver): () => RtMidiInput {
    return () => {
      const arrival = new ArrivalEstimator();
      const input = this.#addon.createInput(
        throwingLater((deltaSeconds, bytes) =>
          receive(bytes, bytes.length, arrival.arrivalTime(this.#clock.now(), deltaSeconds * 1000)),
        ),
      );
      input.ignoreTypes(false, false, false);
      return input;
    };
  }

  #open<H extends Handle>(name: string, create: () => H, attach: (handle: H) => void): H {
    let handle: H | undefined;
    try {
      handle = create();
      const created = handle;
      this.aroundOpen(() => attach(created));
      return created;
    } catch (cause) {
      handle?.destroy();
      const why = handle ? "another program may be using it" : "the system may have run out of MIDI clients";
      throw cannotOpen(name, cause instanceof MidiError ? cause.message : `${reasonOf(cause)}; ${why}`, cause);
    }
  }

  /** RtMidi opens by index, and indexes shift when a port comes or goes, so the name is checked afterwards. */
  #connect(handle: Handle, port: SystemPort): void {
    const indexNow = (): number => this.#listNow(port.direction).findIndex((other) => other && isSamePort(other, port));
    const index = indexNow();
    if (index < 0) throw new MidiError("io-error", "it has just gone");
    handle.openPort(index);
    if (indexNow() !== index) throw new MidiError("io-error", "the list of ports changed meanwhile");
  }

  #publish<H extends Handle>(
    direction: Direction,
    name: string,
    create: () => H,
  ): { handle: H; own: SystemPort | undefined; close: () => void } {
    const before = this.#listNow(direction);
    const handle = this.#open(name, create, (opened) => opened.openVirtualPort(name));
    const own = this.#listNow(direction).find(
      (port) => port && isListedAs(name, port.name) && !before.some((earlier) => earlier && isSamePort(earlier, port)),
    );
    if (own) this.#published.add(own);
    const close = (): void => {
      handle.destroy();
      if (own) this.#published.delete(own);
    };
    return { handle, own, close };
  }

  #listNow(direction: Direction): (SystemPort | undefined)[] {
    const lister = this.#listers[direction];
    const names = Array.from({ length: lister.getPortCount() }, (_, index) => lister.getPortName(index));
    return this.#describe(names, direction);
  }

  #outputPort(output: RtMidiOutput, port: SystemPort | undefined, close: () => void): OutputPort {
    const alsaPieceBytes = port?.hardware ? ALSA_HARDWARE_PIECE_BYTES : ALSA_SOFTWARE_PIECE_BYTES;
    const shortBuffers = [0, 1, 2, 3].map((length) => Buffer.alloc(length));
    const headroom =
      this.#platform === "linux" && port && !port.hardware ? new AlsaHeadroom(port, this.#clock) : undefined;
    return {
      freeCells: headroom && (() => headroom.freeCells()),
      // RtMidi refuses the later pieces of a SysEx on macOS and Windows.
      sysexPieceBytes: this.#platform === "linux" ? alsaPieceBytes : Infinity,
      rehearses: this.#platform === "linux",
      write(bytes, length) {
        const buffer = shortBuffers[length];
        if (buffer) for (let index = 0; index < length; index++) buffer[index] = bytes[index]!;
        output.sendMessage(buffer ?? Buffer.from(bytes.buffer, bytes.byteOffset, length));
      },
      close,
    };
  }
}

function isSamePort(one: SystemPort, other: SystemPort): boolean {
  return one.direction === other.direction && one.address === other.address;
}

/** ALSA cuts a long name short, perhaps within a character. On macOS RtMidi takes its UTF-8 for Latin-1. */
function isListedAs(name: string, listed: string): boolean {
  const forms = [name.trim(), Buffer.from(name.trim()).toString("latin1")];
  return forms.some((form) => form.startsWith(listed.replace(/\uFFFD+$/, "")));
}
