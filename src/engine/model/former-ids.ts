// The first release dropped the number at the end of a Windows port's name, as in "Keystation 49", and took a further
// port whose name Windows had cut for a device of its own. Setup files and apps hold the ids that this gave.
import type { PortInfo } from "../../protocol/ports.js";
import { stableId } from "../../protocol/stable-id.js";

const DRIVER = "WinMM";

/** So that a stored "Synth" is not taken for a "Synth 2" that lost its number. */
export function markedAsWhole(port: PortInfo): PortInfo {
  return port.driver === DRIVER ? { ...port, wholeName: true } : port;
}

export function mayHaveFormerId(port: PortInfo): boolean {
  return port.driver === DRIVER && !port.wholeName;
}

/** Today's id for each former one. `ports` are all that are present, in the system's order. */
export function successorsOf(ports: readonly PortInfo[]): Map<string, string> {
  const successors = new Map<string, string>();
  const counts = new Map<string, number>();
  for (const { id, driver, direction, name, owner } of ports) {
    if (driver !== DRIVER || !owner) continue;
    const short = name.replace(/ \d+$/, "");
    const twin = counts.get(`${direction} ${short}`) ?? 0;
    counts.set(`${direction} ${short}`, twin + 1);
    const [, entity = "1", listed = short] = /^MIDI(?:IN|OUT)(\d+) \((.+)\)$/.exec(short) ?? [];
    const device = listed.replace(/ \(\d{2,}\)$/, "");
    const idOf = (...parts: string[]): string => stableId(device, DRIVER, `device ${device}`, String(twin), ...parts);
    successors.set(idOf(entity, direction), id).set(idOf(entity), owner.entityId).set(idOf(), owner.deviceId);
  }
  for (const current of [...successors.values()]) successors.delete(current);
  return successors;
}
