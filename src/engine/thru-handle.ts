import { MidiError } from "../errors.js";
import { LOOPBACK_DRIVER } from "../protocol/ports.js";
import type { Target } from "../protocol/scheduler-api.js";
import { Input, nodesOfInput } from "./input.js";
import { displayNameOf, type Node, propertyOf } from "./model/node.js";
import { type Endpoint, endpointOf } from "./model/objects.js";
import { type EndpointSelector, listOf, select } from "./model/select.js";
import { checkOptions } from "./options.js";
import { insideOutput, Output } from "./output.js";
import { Closable } from "./runtime/closable.js";
import type { Core } from "./runtime/core.js";
import type { Handle } from "./runtime/handles.js";
import { Phase, type Scope } from "./runtime/scope.js";
import type { WorkerName } from "./runtime/spawn.js";
import { compileThruRules, type ThruRules, type ThruTables } from "./thru-rules.js";

/** Options of `createThru`. An input or output, virtual ones included, stands for the endpoints that it has now. */
export interface ThruOptions extends ThruRules {
  readonly from: EndpointSelector | Input | readonly (EndpointSelector | Input)[];
  readonly to: EndpointSelector | Output | readonly (EndpointSelector | Output)[];
}

const THRU_KEYS = {
  from: true,
  to: true,
  types: true,
  channels: true,
  groups: true,
  remapGroups: true,
  noteRange: true,
  remapChannels: true,
  transpose: true,
  velocityScale: true,
  delayMs: true,
} as const;

interface Path {
  readonly from: readonly Node[];
  readonly to: readonly Node[];
  readonly tables: ThruTables;
  /** Where it runs. */
  readonly worker: WorkerName;
  /** For the destinations that were given as an output: its `flags`. */
  readonly flags: ReadonlyMap<Node, number>;
}

const pathsByEngine = new WeakMap<Core, Set<Path>>();

/**
 * Passes messages from sources to destinations inside the workers, whatever the main thread is doing.
 * It keeps the process alive, and closing it releases its notes. Get one from `createThru`.
 */
export class Thru extends Closable {
  readonly sources: readonly Endpoint[];
  readonly destinations: readonly Endpoint[];
  readonly #core: Core;
  readonly #owner: number;
  readonly #path: Path;
  readonly #handles: readonly Handle[];
  readonly #releaseProcess: () => void;
  readonly #advanceChanged = (): void => {
    const targets = targetsOf(this.#path, this.#handles);
    void this.#core.command(this.#owner, { type: "retarget", route: 0, targets }, this.#path.worker);
  };

  constructor(scope: Scope, owner: number, path: Path, handles: readonly Handle[]) {
    super("thru connection", scope, Phase.playing);
    const { core } = scope;
    this.sources = path.from.map(endpointOf);
    this.destinations = path.to.map(endpointOf);
    this.#core = core;
    this.#owner = owner;
    this.#path = path;
    this.#handles = handles;
    this.#releaseProcess = core.threads.hold();
    core.handles.advanceObservers.add(this.#advanceChanged);
    core.feedbackReaders.set(owner, () => {
      void this.close();
      core.notifier.report(feedbackError(path, "was closed: its output came back to its input"));
    });
  }

  protected async dispose(): Promise<void> {
    const core = this.#core;
    core.feedbackReaders.delete(this.#owner);
    core.handles.advanceObservers.delete(this.#advanceChanged);
    pathsByEngine.get(core)!.delete(this.#path);
    this.#releaseProcess();
    await core.command(this.#owner, { type: "stop" }, this.#path.worker);
    await core.handles.release(this.#handles);
    core.notifier.emit("thruChanged", undefined);
  }
}

export async function createThru(scope: Scope, options: ThruOptions): Promise<Thru> {
  scope.checkOpen();
  const { core } = scope;
  const tables = compileThruRules(checkOptions("createThru", options, THRU_KEYS));
  const from = listOf(options.from).flatMap((end) =>
    end instanceof Input ? nodesOfInput("from", end, scope) : select(scope, "source", end),
  );
  const to = listOf(options.to).flatMap((end) =>
    end instanceof Output ? insideOutput("to", end, scope).nodes() : select(scope, "destination", end),
  );
  if (from.length === 0 || to.length === 0) {
    throw new MidiError(
      "invalid-argument",
      'A thru connection needs at least one source in "from", and one destination in "to"',
    );
  }
  const outputs = listOf(options.to).flatMap((end) => (end instanceof Output ? insideOutput("to", end, scope) : []));
  const flags = new Map(outputs.flatMap((output) => output.nodes().map((node) => [node, output.flags] as const)));
  const worker = tables.delayMs === 0 && from.every(isOutside) ? "midi" : "scheduler";
  const path: Path = { from: [...new Set(from)], to: [...new Set(to)], tables, worker, flags };
  const paths = pathsByEngine.get(core) ?? pathsByEngine.set(core, new Set()).get(core)!;
  if (feedsBack(path, [...paths, path])) throw feedbackError(path, "would feed its own output back to its input");

  paths.add(path);
  try {
    return await scope.acquire([...path.from, ...path.to], async (handles) => {
      const owner = core.newOwner();
      const thru = new Thru(scope, owner, path, handles);
      const sources = handles.slice(0, path.from.length).map(({ number }) => number);
      // The destinations' settings are still on the rings, which a call to the MIDI worker would overtake.
      if (worker === "midi") await core.flush();
      if (!thru.closed)
        await core.threads[worker].addThru(owner, { ...tables, sources, targets: targetsOf(path, handles) });
      core.notifier.emit("thruChanged", undefined);
      return thru;
    });
  } catch (thrown) {
    paths.delete(path);
    throw thrown;
  }
}

function isOutside({ port }: Node): boolean {
  return port !== undefined && port.driver !== LOOPBACK_DRIVER;
}

/** `handles` are the path's sources, then its destinations. */
function targetsOf({ from, flags }: Path, handles: readonly Handle[]): Target[] {
  return handles.slice(from.length).map(({ number, node, advanceMs }) => ({
    endpoint: number,
    leadMs: advanceMs,
    advanceMs,
    flags: flags.get(node) ?? 0,
  }));
}

/** Follows each status byte round the known wiring. A loop that a filter or a change of channel cuts is allowed. */
function feedsBack(start: Path, paths: readonly Path[]): boolean {
  const next = (path: Path): Path[] =>
    paths.filter(({ from }) => path.to.flatMap(echoesOf).some((node) => from.includes(node)));
  return start.tables.statusMap.some((_, first) => {
    const seen = new Map<Path, Set<number>>(paths.map((path) => [path, new Set()]));
    const returns = (path: Path, status: number): boolean => {
      const passed = path.tables.statusMap[status]!;
      if (passed === 0 || seen.get(path)!.has(status)) return false;
      seen.get(path)!.add(status);
      return next(path).some((onward) => (onward === start && passed === first) || returns(onward, passed));
    };
    return returns(start, first);
  });
}

/** Where what is written to an endpoint is known to come out again. */
function echoesOf(node: Node): Node[] {
  if (node.origin === "virtual") return [node];
  const isLoop = propertyOf(node, "isLoop") ?? node.port?.looped;
  return isLoop ? (node.owner?.children.filter(({ kind }) => kind === "source") ?? []) : [];
}

function feedbackError({ from, to }: Path, problem: string): MidiError {
  const names = (nodes: readonly Node[]): string => nodes.map((node) => `"${displayNameOf(node)}"`).join(", ");
  return new MidiError("feedback-loop", `The thru connection from ${names(from)} to ${names(to)} ${problem}`);
}
