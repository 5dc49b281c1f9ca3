import { badArgument, checkChoice } from "../check.js";
import type { Sequence } from "../sequence/sequence.js";
import { warnOfExtraArgument } from "../unknown-keys.js";
import { Connection } from "./connection.js";
import type { ClientEvents, EngineEvents, SentUmp } from "./events.js";
import { Input, type InputOptions } from "./input.js";
import { isVisibleTo } from "./model/node.js";
import { type Device, type Endpoint, endpointOf, type MidiObject, objectOf } from "./model/objects.js";
import { isPlainObject } from "./model/properties.js";
import { type EndpointSelector, selectAll } from "./model/select.js";
import { checkOptions, HOW_TO_STOP_LISTENING } from "./options.js";
import { Output } from "./output.js";
import { checkOutputOptions, type OutputOptions } from "./output-options.js";
import type { Scope } from "./runtime/scope.js";
import { type BeatClock, type BeatClockOptions, sendClock } from "./sequencer/beat-clock-handle.js";
import { FollowedClock } from "./sequencer/followed-clock.js";
import { FollowedTimecode, type FollowTimecodeOptions } from "./sequencer/followed-timecode.js";
import type { PlayOptions } from "./sequencer/play-plan.js";
import { type Player, play } from "./sequencer/player-handle.js";
import { type Recorder, type RecordOptions, record } from "./sequencer/recorder.js";
import { createThru, Thru, type ThruOptions } from "./thru-handle.js";
import { createVirtual, VirtualDestination, type VirtualOptions, VirtualSource } from "./virtual.js";

type Selectors = EndpointSelector | readonly EndpointSelector[];

const scopes = new WeakMap<Client, Scope>();

export function scopeOf(client: Client): Scope {
  const scope = scopes.get(client);
  if (!scope) throw badArgument("The first argument", "an engine, or one of its clients", client);
  return scope;
}

/** Owns ports, virtual endpoints and players, and closes them when it is closed. The engine is the default client. */
export class Client implements AsyncDisposable {
  readonly name: string;
  readonly #scope: Scope;

  constructor(name: string, scope: Scope) {
    this.name = name;
    this.#scope = scope;
    scopes.set(this, scope);
  }

  /** True from the moment that it, or its engine, begins to close. */
  get closed(): boolean {
    return this.#scope.closed;
  }

  /** The sources that are online, Loopback last. */
  get sources(): readonly Endpoint[] {
    return this.#scope.core.registry.endpoints("source", this.#scope).map(endpointOf);
  }

  /** The destinations that are online, Loopback last. */
  get destinations(): readonly Endpoint[] {
    return this.#scope.core.registry.endpoints("destination", this.#scope).map(endpointOf);
  }

  /** The system's and the drivers' devices, offline ones too. */
  get devices(): readonly Device[] {
    return this.#allDevices.filter(({ external }) => !external);
  }

  /** The instruments that `addExternalDevice` or the setup file describes. */
  get externalDevices(): readonly Device[] {
    return this.#allDevices.filter(({ external }) => external);
  }

  /** This client's open thru connections; for the engine, every client's. */
  get thruConnections(): readonly Thru[] {
    return this.#scope.resources.filter((resource) => resource instanceof Thru).filter(({ closed }) => !closed);
  }

  /** The engine's clock, in milliseconds: `performance.now()` of the thread that opened it. */
  now(): number {
    return performance.now();
  }

  /** The device, entity or endpoint with this id, online or not. */
  findObject(id: string): MidiObject | undefined {
    const node = this.#scope.core.registry.find(id);
    return node && isVisibleTo(node, this.#scope) ? objectOf(node) : undefined;
  }

  /** Listens for all that is written, as packets. Returns the function that unsubscribes. */
  on(name: "sentUmp", listener: (event: SentUmp) => void): () => void;
  /** Returns the function that unsubscribes. */
  on<Name extends keyof ClientEvents>(name: Name, listener: (event: ClientEvents[Name]) => void): () => void;
  on<Name extends keyof EngineEvents>(name: Name, listener: (event: EngineEvents[Name]) => void): () => void {
    this.#scope.checkOpen();
    warnOfExtraArgument("on", arguments, 2, HOW_TO_STOP_LISTENING);
    return this.#scope.core.notifier.on(this.#scope, name, listener);
  }

  /**
   * Opens an output to none, one or several destinations.
   *
   * @example const synth = await midi.openOutput("fluid");
   */
  async openOutput(destinations?: Selectors, options: OutputOptions = {}): Promise<Output> {
    const scope = this.#scope;
    scope.checkOpen();
    checkOutputOptions(options);
    return scope.acquire(
      selectAll(scope, "destination", destinations),
      (handles) => new Output(scope, handles, options),
    );
  }

  /**
   * Opens an input from none, one or several sources.
   *
   * @example const keys = await midi.openInput(/keystage/i);
   */
  async openInput(sources?: Selectors, options: InputOptions = {}): Promise<Input> {
    const scope = this.#scope;
    scope.checkOpen();
    checkOptions("openInput", options, { context: true });
    return scope.acquire(selectAll(scope, "source", sources), (handles) => new Input(scope, handles, options));
  }

  /** Opens an input and an output together: to one device, or to the given sources and destinations. */
  async openConnection(
    to: Selectors | { readonly sources?: Selectors; readonly destinations?: Selectors },
  ): Promise<Connection> {
    warnOfExtraArgument("openConnection", arguments, 1, "For options, use openInput and openOutput.");
    const sides = (isPlainObject(to) ? to : { sources: to, destinations: to }) as {
      sources?: Selectors;
      destinations?: Selectors;
    };
    for (const side of Object.keys(sides)) checkChoice("A side of a connection", side, ["sources", "destinations"]);
    const output = await this.openOutput(sides.destinations);
    try {
      return new Connection(this.#scope, await this.openInput(sides.sources), output);
    } catch (thrown) {
      await output.close();
      throw thrown;
    }
  }

  /** Makes a source that other clients and, where the system allows, other programs can read. */
  createSource(name: string, options: VirtualOptions = {}): Promise<VirtualSource> {
    return createVirtual(this.#scope, "source", name, options, VirtualSource);
  }

  /** Makes a destination to which other clients and, where the system allows, other programs can send. */
  createDestination(name: string, options: VirtualOptions = {}): Promise<VirtualDestination> {
    return createVirtual(this.#scope, "destination", name, options, VirtualDestination);
  }

  /**
   * Passes messages from sources to destinations, filtered and changed, without the main thread.
   *
   * @example await midi.createThru({ from: "keystage", to: "fluid", noteRange: [0, 59], transpose: -12 });
   */
  createThru(options: ThruOptions): Promise<Thru> {
    return createThru(this.#scope, options);
  }

  /**
   * Starts playing a sequence, and gives its player. To wait for the end, await the player's `finished`.
   *
   * @example await (await midi.play(await readMidiFile("song.mid"), synth)).finished;
   */
  play(sequence: Sequence, output: Output, options: PlayOptions = {}): Promise<Player> {
    return play(this.#scope, sequence, output, options);
  }

  /** Records what arrives at the inputs, by the MIDI worker's time stamps. */
  record(inputs: Input | readonly Input[], options: RecordOptions = {}): Promise<Recorder> {
    return record(this.#scope, inputs, options);
  }

  /** Sends Start and then beat clock at a tempo. For clock that follows a sequence, see the options of `play`. */
  sendClock(output: Output, options: BeatClockOptions): Promise<BeatClock> {
    return sendClock(this.#scope, output, options);
  }

  /** Follows the beat clock that arrives at an input. */
  followClock(input: Input): FollowedClock {
    this.#scope.checkOpen();
    warnOfExtraArgument("followClock", arguments, 1, "It has no options.");
    return new FollowedClock(this.#scope, input);
  }

  /**
   * Follows the MIDI Time Code that arrives at an input.
   *
   * @example await midi.play(song, synth, { follow: midi.followTimecode(input, { offsetMs: 3_600_000 }) });
   */
  followTimecode(input: Input, options: FollowTimecodeOptions = {}): FollowedTimecode {
    this.#scope.checkOpen();
    return new FollowedTimecode(this.#scope, input, options);
  }

  /** Stops its players, releases its notes and closes its ports. Closing twice is harmless. */
  async close(): Promise<void> {
    await this.#scope.close();
    this.#scope.core.notifier.remove(this.#scope);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #allDevices(): Device[] {
    return this.#scope.core.registry.nodes
      .filter(({ kind }) => kind === "device")
      .map((node) => objectOf(node) as Device);
  }
}
