import type { PortInfo } from "../../src/protocol/ports.js";
import { stableId } from "../../src/protocol/stable-id.js";
import type { SystemPort } from "./backends/backend.js";

/**
 * Gives one backend's ports ids that survive a restart and a replug. An id comes from names, never from the
 * system's numbers. Identical devices are told apart by a count: one keeps its place while it stays plugged in,
 * and a newcomer takes the lowest free one.
 */
export class PortIds {
  readonly #driver: string;
  /** By kind of device: each present one's place. */
  #twins = new Map<string, Map<string, number>>();

  constructor(driver: string) {
    this.#driver = driver;
  }

  identify(ports: readonly SystemPort[]): PortInfo[] {
    const earlier = this.#twins;
    this.#twins = new Map(ports.map((port) => [kindOf(port), new Map()]));
    for (const port of ports) {
      const place = earlier.get(kindOf(port))?.get(instanceOf(port));
      if (place !== undefined) this.#twins.get(kindOf(port))!.set(instanceOf(port), place);
    }
    return ports.map((port) => this.#describe(port, this.#placeOf(port), ports));
  }

  #placeOf(port: SystemPort): number {
    const places = this.#twins.get(kindOf(port))!;
    let place = places.get(instanceOf(port));
    if (place !== undefined) return place;
    const taken = new Set(places.values());
    for (place = 0; taken.has(place); ) place++;
    places.set(instanceOf(port), place);
    return place;
  }

  #describe(port: SystemPort, twin: number, all: readonly SystemPort[]): PortInfo {
    const { direction, name, device, hardware, looped } = port;
    const idOf = (...parts: string[]): string =>
      stableId(withoutProcessId(device?.name ?? name), this.#driver, kindOf(port), String(twin), ...parts);
    const common = { direction, name, twin, driver: this.#driver, hardware, looped };
    if (!device) return { id: idOf(), ...common };
    const first = all.find(
      (other) =>
        kindOf(other) === kindOf(port) && instanceOf(other) === device.key && other.device?.entity === device.entity,
    );
    const owner = { deviceId: idOf(), deviceName: device.name, entityId: idOf(device.entity), entityName: first!.name };
    return { id: idOf(device.entity, direction), ...common, owner };
  }
}

function kindOf({ device, direction, name }: SystemPort): string {
  return device ? `device ${withoutProcessId(device.name)}` : `${direction} ${name}`;
}

function instanceOf({ device, address }: SystemPort): string {
  return device?.key ?? address;
}

/** Some programs put their process id in their name, as in `FLUID Synth (4242)`. */
function withoutProcessId(name: string): string {
  return name.replace(/ \(\d{2,}\)$/, "");
}
