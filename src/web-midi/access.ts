import type { Client } from "../engine/client.js";
import type { Endpoint } from "../engine/model/objects.js";
import { MIDIEventTarget } from "./event-target.js";
import { MIDIInput } from "./input.js";
import { MIDIOutput } from "./output.js";
import { type MIDIPort, type StateEvents, setPresence } from "./port.js";
import { PortMap } from "./port-map.js";

/** The inputs that are connected, by id. It follows devices as they come and go. */
export type MIDIInputMap = ReadonlyMap<string, MIDIInput>;
/** The outputs that are connected, by id. It follows devices as they come and go. */
export type MIDIOutputMap = ReadonlyMap<string, MIDIOutput>;

/** The engine's sources and destinations as Web MIDI ports. Get one from `requestMIDIAccess`. */
export class MIDIAccess extends MIDIEventTarget<StateEvents> {
  readonly #inputs: MIDIInputMap;
  readonly #outputs: MIDIOutputMap;
  readonly #sysexEnabled: boolean;

  constructor(client: Client, sysexEnabled: boolean) {
    super();
    const owner = { access: this, client, sysexEnabled };
    this.#sysexEnabled = sysexEnabled;
    this.#inputs = followPorts(client, "sources", (endpoint) => new MIDIInput(owner, endpoint));
    this.#outputs = followPorts(client, "destinations", (endpoint) => new MIDIOutput(owner, endpoint));
  }

  get inputs(): MIDIInputMap {
    return this.#inputs;
  }

  get outputs(): MIDIOutputMap {
    return this.#outputs;
  }

  get sysexEnabled(): boolean {
    return this.#sysexEnabled;
  }
}

function followPorts<Port extends MIDIPort>(
  client: Client,
  list: "sources" | "destinations",
  create: (endpoint: Endpoint) => Port,
): ReadonlyMap<string, Port> {
  const everSeen = new Map<string, Port>();
  let connected = new Map<string, Port>();

  const update = (quiet: boolean): void => {
    const earlier = connected;
    connected = new Map();
    for (const endpoint of client[list]) {
      const port = everSeen.get(endpoint.id) ?? create(endpoint);
      everSeen.set(endpoint.id, port);
      connected.set(endpoint.id, port);
      if (!earlier.has(endpoint.id)) port[setPresence](endpoint, quiet);
    }
    for (const [id, port] of earlier) if (!connected.has(id)) port[setPresence](undefined, quiet);
  };
  client.on("setupChanged", () => update(false));
  update(true);
  return new PortMap(() => (client.closed ? new Map() : connected));
}
