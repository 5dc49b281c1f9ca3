import { shown } from "../../check.js";
import { EditedJson } from "../../edited-json.js";
import { withoutValue, withValue } from "./json-edits.js";
import type { StoredSetup } from "./setup-format.js";

/** A file that a person wrote may leave out any part, and the ids of devices. */
type Written = Partial<StoredSetup>;

/**
 * Makes in a file's text only the changes that lead from `before` to `after`. So what a person or another engine
 * has written there stays. It also gives the names of added devices that the file already describes differently.
 */
export function mergeSetup(text: string, before: StoredSetup, after: StoredSetup): { text: string; clashes: string[] } {
  const clashes: string[] = [];
  const withDevices = mergeDevices(text, before, after, clashes);
  return { text: mergePorts(mergeProperties(withDevices, before, after), before, after), clashes };
}

function mergeDevices(start: string, before: StoredSetup, after: StoredSetup, clashes: string[]): string {
  let text = start;
  const written = () => read(text).externalDevices ?? [];
  for (const { id, name } of before.externalDevices) {
    const devices = written();
    let index = devices.findIndex((device) => device.id === id);
    if (index < 0) {
      // An id that is derived from a name would change when the device is renamed, or a namesake is removed.
      index = devices.findIndex((device) => device.id === undefined && device.name === name);
      if (index < 0) continue;
      text = withValue(text, ["externalDevices", index, "id"], id);
    }
    if (!byId(after.externalDevices, id)) text = withoutValue(text, ["externalDevices", index]);
  }
  for (const device of after.externalDevices) {
    if (byId(before.externalDevices, device.id)) continue;
    const devices = written();
    const namesake = byId(devices, device.id);
    if (!namesake) text = withValue(text, ["externalDevices", devices.length], device);
    else if (!Bun.deepEquals(namesake, device)) clashes.push(shown(device.name));
  }
  return text;
}

function mergeProperties(start: string, before: StoredSetup, after: StoredSetup): string {
  let text = start;
  for (const id of Object.keys({ ...before.properties, ...after.properties })) {
    text = mergeFields(text, ["properties", id], before.properties[id] ?? {}, after.properties[id] ?? {});
    const isLeftEmpty = !after.properties[id] && Bun.deepEquals(read(text).properties?.[id], {});
    if (isLeftEmpty) text = withoutValue(text, ["properties", id]);
  }
  return text;
}

function mergePorts(start: string, before: StoredSetup, after: StoredSetup): string {
  let text = start;
  const { ports = [], externalDevices, properties } = read(text);
  let count = ports.length;
  for (const port of after.ports) {
    const written = byId(ports, port.id);
    if (written) text = mergeFields(text, ["ports", ports.indexOf(written)], byId(before.ports, port.id) ?? port, port);
    else text = withValue(text, ["ports", count++], port);
  }
  // Another engine may have cabled a device to a port that this one has no more use for.
  const mentions = JSON.stringify([externalDevices, properties]);
  for (const [index, { id, owner }] of [...ports.entries()].reverse()) {
    const isNeeded = [id, owner?.entityId, owner?.deviceId].some((own) => own && mentions.includes(shown(own)));
    if (byId(before.ports, id) && !byId(after.ports, id) && !isNeeded) text = withoutValue(text, ["ports", index]);
  }
  return text;
}

function mergeFields(start: string, path: readonly (string | number)[], before: object, after: object): string {
  let text = start;
  for (const key of Object.keys({ ...before, ...after })) {
    const value: unknown = Reflect.get(after, key);
    if (Bun.deepEquals(Reflect.get(before, key), value)) continue;
    text = value === undefined ? withoutValue(text, [...path, key]) : withValue(text, [...path, key], value);
  }
  return text;
}

function read(text: string): Written {
  return new EditedJson(text).value as Written;
}

function byId<Item extends { readonly id: string }>(items: readonly Item[], id: string): Item | undefined {
  return items.find((item) => item.id === id);
}
