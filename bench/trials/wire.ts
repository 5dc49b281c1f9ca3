// Arguments: the player, "idle" or "busy", and the number of events. It plays them to the probe, and passes its keys on.
import { encodeMidiFile, openEngine } from "../../src";
import { keepMainThreadBusy } from "../harness";
import { gridPiece } from "../music";

const [name, load, events] = process.argv.slice(2);
const { grid, sequence } = gridPiece(Number(events));

async function midiloom(realtime: boolean) {
  const midi = await openEngine({ backend: "native", realtime });
  const output = await midi.openOutput("Probe");
  await midi.createThru({ from: "Probe", to: output });
  await midi.play(sequence, output);
  return () => midi.close();
}

async function bareWorker(realtime: boolean) {
  const worker = new Worker(new URL("./bare-worker.ts", import.meta.url));
  worker.postMessage({ grid, realtime });
  await new Promise((started) => (worker.onmessage = started));
  return () => {};
}

/** Each starts, and gives the function that ends it. */
const players: Record<string, () => Promise<() => unknown>> = {
  midiloom: () => midiloom(true),
  unprivileged: () => midiloom(false),
  bare: () => bareWorker(true),
  "bare-unprivileged": () => bareWorker(false),
  /** JZZ's player and the bare addon, both on the main thread. */
  async jzz() {
    const { Input, Output } = await import("@julusian/midi");
    const { default: JZZ } = await import("jzz");
    (await import("jzz-midi-smf")).default(JZZ);
    const [input, output] = [new Input(), new Output()];
    const player = new JZZ.MIDI.SMF(encodeMidiFile(sequence)).player();
    player.connect((message) => message[0] < 0xa0 && output.sendMessage([message[0], message[1], message[2]]));
    input.on("messageBuffer", (_, bytes) => output.sendMessage(bytes));
    output.openPort(0);
    input.openPort(0);
    player.play();
    return () => [input, output].map((port) => port.destroy());
  },
};

const end = await players[name!]!();
if (load === "busy") keepMainThreadBusy();
await Bun.sleep(grid.at(-1)! + 100);
await end();
process.exit(0);
