import { type Endpoint, openEngine } from "../../src";
import { type MIDIInput, type MIDIMessageEvent, requestMIDIAccess } from "../../src/web-midi";

export const NOTE_ON = [0x90, 60, 100];
export const NOTE_OFF = [0x80, 60, 0];
/** Sent last, so that its arrival shows that nothing else is still to come. */
export const MARKER = [0xf6];
export const FAR_FUTURE_MS = 3_600_000;

/** An access on an engine of its own, with the Loopback ports and a device that can be unplugged. */
export async function openRig({ sysex = false } = {}) {
  const engine = await openEngine({ backend: "loopback", realtime: false, stallMs: Infinity });
  const driver = engine.addDriver({
    name: "Echo",
    version: 7,
    send: ({ bytes }) => driver.receive(device.entities[0]!.sources[0]!, bytes),
  });
  const device = await driver.addDevice({ name: "Synth", properties: { manufacturer: "Acme" } });
  const access = await requestMIDIAccess({ engine, sysex });
  const portsNamed = (name: string) => {
    const idIn = (endpoints: readonly Endpoint[]) => endpoints.find((endpoint) => endpoint.name === name)!.id;
    return { input: access.inputs.get(idIn(engine.sources))!, output: access.outputs.get(idIn(engine.destinations))! };
  };
  return {
    engine,
    driver,
    device,
    access,
    ...portsNamed("Loopback"),
    synth: portsNamed("Synth"),
    plug: (plugged: boolean) => device.setProperty("offline", !plugged),
    async nothingQueued() {
      while (Object.values(engine.stats().queued).some((count) => count > 0)) await Bun.sleep(1);
    },
    [Symbol.asyncDispose]: () => engine.close(),
  };
}

/** Resolves with the events that come before the marker. It does not wait for the input to open. */
export function eventsUntilMarker(input: MIDIInput): Promise<MIDIMessageEvent[]> {
  const events: MIDIMessageEvent[] = [];
  return new Promise((resolve) => {
    input.addEventListener("midimessage", (event) => {
      if (event.data[0] === MARKER[0]) resolve([...events]);
      else events.push(event);
    });
  });
}

export async function bytesUntilMarker(input: MIDIInput): Promise<number[][]> {
  return (await eventsUntilMarker(input)).map(({ data }) => [...data]);
}

export function nextStateChange(target: EventTarget): Promise<Event> {
  return new Promise((resolve) => target.addEventListener("statechange", resolve, { once: true }));
}

export function thrownBy(call: () => unknown): unknown {
  try {
    call();
  } catch (thrown) {
    return thrown;
  }
  return undefined;
}
