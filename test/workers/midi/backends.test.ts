import { describe, expect, test } from "bun:test";
import { LoopbackBackend } from "../../../workers/midi/backends/loopback";
import { explainLoadFailure } from "../../../workers/midi/backends/native/addon";
import { hasRtMidiConnection } from "../../../workers/midi/backends/native/alsa-graph";
import { AlsaHeadroom } from "../../../workers/midi/backends/native/alsa-headroom";
import { ArrivalEstimator } from "../../../workers/midi/backends/native/arrival";
import { describePorts } from "../../../workers/midi/backends/native/port-names";
import { RtMidiBackend } from "../../../workers/midi/backends/native/rtmidi";
import { PortIds } from "../../../workers/midi/port-ids";
import { PortWatcher } from "../../../workers/midi/port-watcher";
import { backendContract, listAll } from "./backend-contract";

describe("the loopback backend", () => backendContract(() => new LoopbackBackend()));

const alsa = (...names) => describePorts(names, "destination", "linux");

describe("port names", () => {
  test("on ALSA give the device, the port and whether it is hardware", () => {
    expect(
      alsa(
        "Midi Through:Midi Through Port-0 14:0",
        "Keystage:Keystage KBD/CTRL 24:1",
        "FLUID Synth (4242):Synth input port (4242:0) 128:0",
        "RtMidi Input Client:My: Synth 129:0",
        "RtMidi Input Client:RtMidi Input 130:0",
        "",
      ),
    ).toMatchObject([
      { name: "Midi Through Port-0", device: { name: "Midi Through" }, hardware: false, looped: true },
      { name: "Keystage KBD/CTRL", device: { name: "Keystage", entity: "1" }, hardware: true, looped: false },
      { name: "Synth input port (4242:0)", device: { name: "FLUID Synth (4242)" }, hardware: false },
      { name: "My: Synth", hardware: false },
      undefined,
      undefined,
    ]);
  });

  test("on Windows keep a final number, and further ports join their device", () => {
    const names = ["Microsoft GS Wavetable Synth", "Launchkey 49", "MIDIOUT2 (Launchkey 49)"];
    expect(describePorts(names, "destination", "win32")).toMatchObject([
      { name: "Microsoft GS Wavetable Synth", hardware: false },
      { name: "Launchkey 49", device: { name: "Launchkey 49", entity: "1" }, hardware: true },
      { device: { name: "Launchkey 49", entity: "2" } },
    ]);
  });
});

describe("ids", () => {
  const idsOf = (ids, ...names) => ids.identify(alsa(...names)).map(({ id }) => id);

  test("are derived as they always were, since setup files hold them", () => {
    expect(idsOf(new PortIds("ALSA"), "UM-ONE:UM-ONE MIDI 1 24:0")).toEqual(["um-one-b5a3cc5f"]);
  });

  test("survive new client numbers and new process ids", () => {
    expect(idsOf(new PortIds("ALSA"), "Keys:Keys 1 20:0", "FLUID Synth (77):Synth input port (77:0) 128:0")).toEqual(
      idsOf(new PortIds("ALSA"), "Keys:Keys 1 28:0", "FLUID Synth (912):Synth input port (912:0) 131:0"),
    );
  });

  test("of twins differ, and the one that stays plugged in keeps its own", () => {
    const ids = new PortIds("ALSA");
    const [first, second] = idsOf(ids, "Keys:Keys 1 20:0", "Keys:Keys 1 24:0");
    expect(first).not.toBe(second);
    expect(idsOf(ids, "Keys:Keys 1 24:0")).toEqual([second]);
    expect(idsOf(ids, "Keys:Keys 1 24:0", "Keys:Keys 1 28:0")).toEqual([second, first]);
  });
});

describe("the native backend, on a stand-in for the addon", () => {
  function standIn(names: string[], onOpen = () => {}) {
    const log = [];
    const handle = () => ({
      getPortCount: () => names.length,
      getPortName: (index) => names[index],
      openPort: (index) => onOpen() ?? log.push(`open ${names[index]}`),
      ignoreTypes() {},
      sendMessage: (bytes) => log.push(bytes.length),
      destroy: () => log.push("destroy"),
    });
    return { log, addon: { createInput: handle, createOutput: handle } };
  }
  const clock = { now: () => 0 };

  test("notices when the ports shift during an open, and gives the handle back", () => {
    const names = ["A", "B"];
    const { addon, log } = standIn(names, () => void names.unshift("New"));
    const backend = new RtMidiBackend(addon, clock, "darwin");
    expect(() => backend.openOutput(listAll(backend).at(-1))).toThrow(
      'Cannot open "B": the list of ports changed meanwhile',
    );
    expect(log).toEqual(["open A", "destroy"]);
  });

  test("on Windows has no virtual ports, and takes SysEx only whole", () => {
    const backend = new RtMidiBackend(standIn(["Synth"]).addon, clock, "win32");
    expect([backend.hasVirtualPorts, backend.openOutput(listAll(backend).at(-1)).sysexPieceBytes]).toEqual([
      false,
      Infinity,
    ]);
  });

  test("a port that a shifting list hid for one listing is not taken for unplugged", async () => {
    const names = ["A", "B", "C"];
    let steps = Infinity;
    const watcher = new PortWatcher([new RtMidiBackend(standIn(names).addon, clock, "darwin")], async () => {
      if (--steps === 0) names.shift();
    });
    await watcher.scan();
    steps = 3;
    expect(await watcher.scan()).toBe(true);
    expect(watcher.ports.map(({ name }) => name)).toEqual(["B", "C", "B", "C"]);
    expect(await watcher.scan()).toBe(false);
  });
});

test("a connection that a quick replug cut is missing from the sequencer's graph", () => {
  const graph = [
    'Client  24 : "Keys" [Kernel]',
    '  Port   0 : "Keys 1" (RWeX)',
    "    Connecting To: 129:0",
    "    Connected From: 129:0, 128:0[r:0]",
    '  Port   1 : "Keys 2" (RWeX)',
    'Client 128 : "RtMidi Output Client" [User]',
    'Client 129 : "aseqdump" [User]',
  ].join("\n");
  const connected = (direction, address) => hasRtMidiConnection(graph, { direction, address });
  expect([
    connected("destination", "x 24:0"),
    connected("source", "x 24:0"),
    connected("destination", "x 24:1"),
  ]).toEqual([true, false, false]);
});

test("the room behind a port is that of its fullest reader, until that one has been stuck for a second", () => {
  const reader = (number, used) =>
    `Client ${number} : "Reader" [User]\n  Input pool :\n    Pool size          : 200\n    Cells in use       : ${used}\n`;
  const through =
    'Client  14 : "Midi Through" [Kernel]\n  Port   0 : "Port-0" (RWe-)\n    Connecting To: 128:0, 129:0\n';
  const clients = through + reader(128, 10) + reader(129, 160) + reader(130, 200);
  let now = 0;
  const port = { address: "x 14:0", direction: "destination", looped: true };
  const headroom = new AlsaHeadroom(port, { now: () => now }, () => clients);
  const looks = [0, 999, 1000].map((time) => {
    now = time;
    return headroom.freeCells();
  });
  expect(looks).toEqual([0, 0, 150]);
});

test("the driver's deltas put messages back where they arrived while the worker was held up", () => {
  const arrival = new ArrivalEstimator();
  const stamps = [
    [100, 0],
    [110.2, 10],
    [140, 10],
    [140, 10],
    [140.1, 10],
    [5000, 1],
  ].map(([now, delta]) => arrival.arrivalTime(now, delta));
  expect(stamps.map((stamp) => +stamp.toFixed(1))).toEqual([100, 110.2, 120.2, 130.2, 140.1, 5000]);
});

test("a missing ALSA library is named, with its package", () => {
  expect(explainLoadFailure("libasound.so.2: cannot open shared object file").remedy).toContain("libasound2");
});
