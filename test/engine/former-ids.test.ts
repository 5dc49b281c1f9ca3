import { beforeEach, expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { propertyOf } from "../../src/engine/model/node";
import { Registry } from "../../src/engine/model/registry";
import { attachSetupFile } from "../../src/engine/model/setup-file";
import { Notifier } from "../../src/engine/runtime/notifier";
import { describePorts } from "../../workers/midi/backends/native/port-names";
import { PortIds } from "../../workers/midi/port-ids";
import { scratchFolder } from "../package/apps";

const KEYSTATION = "keystation-5dcc8cc1";
const STUDIO = ["Keystation 49", "Komplete Kontrol S61 MK2 MIDI", "MIDIOUT2 (Komplete Kontrol S61 "];
const file = join(scratchFolder(), "setup.json");

// Written by the first release's code for the names in STUDIO. It is never regenerated.
beforeEach(() => copyFileSync(join(import.meta.dir, "setup-version-1-windows.json"), file));

function start(names: string[], setupFile?: string) {
  const registry = new Registry(new Notifier(() => {}), () => {});
  if (setupFile) attachSetupFile(setupFile, registry, expect.unreachable);
  const plugIn = (present: string[]) =>
    registry.syncPorts(new PortIds("WinMM").identify(describePorts(present, "destination", "win32")));
  plugIn(names);
  const destinations = () => registry.nodes.filter(({ kind }) => kind === "destination");
  return { registry, plugIn, destinations };
}

function expectWhole({ registry, destinations }: ReturnType<typeof start>) {
  const keystation = destinations().find(({ port }) => port.name === "Keystation 49");
  const names = destinations().map((node) => propertyOf(node, "name"));
  expect(names.sort()).toEqual(["DIN out", "Keystation 49", "Komplete Kontrol S61 MK2 MIDI"]);
  expect(registry.nodes.filter(({ present }) => !present)).toEqual([]);
  expect(propertyOf(keystation, "maxSysexBytesPerSecond")).toBe(2000);
  expect(propertyOf(registry.find("piano-0492f2e3"), "connections")).toEqual([keystation.id]);
}

test("the first release's Windows setup keeps its properties and cables, at the next start too", () => {
  expectWhole(start(STUDIO, file));
  expectWhole(start(STUDIO, file));
});

test("and so it does if its devices are plugged in later", () => {
  const studio = start([], file);
  studio.plugIn(STUDIO);
  expectWhole(studio);
});

test("an id that an app stored still finds its port", () => {
  expect(start(STUDIO).registry.find(KEYSTATION).port.name).toBe("Keystation 49");
});

test("a port that has no number keeps its properties when one with a number comes in its place", () => {
  const first = start(["Synth"], file);
  const synth = first.destinations().at(-1);
  synth.custom.set("model", "first");
  first.registry.propertyChanged(synth, "model");

  const { registry, destinations } = start(["Synth 2"], file);
  expect(registry.find(synth.id).present).toBe(false);
  expect([registry.find(synth.id), destinations().at(-1)].map((node) => propertyOf(node, "model"))).toEqual([
    "first",
    undefined,
  ]);
});
