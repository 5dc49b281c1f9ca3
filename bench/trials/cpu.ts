// Arguments: "playing" and a file, or "idle", or "bare" for two workers that do nothing.
// Reports the whole process's share of a core: over the whole song, or early and late in an idle life.
import { openEngine, readMidiFile } from "../../src";
import { report } from "../harness";

async function percentDuring(work: Promise<unknown>): Promise<number> {
  const [before, start] = [process.cpuUsage(), performance.now()];
  await work;
  const { user, system } = process.cpuUsage(before);
  return (user + system) / (performance.now() - start) / 10;
}

const [state, file] = process.argv.slice(2);
const midi = state === "bare" ? undefined : await openEngine({ backend: "native" });
if (!midi) for (const _ of [0, 1]) new Worker(URL.createObjectURL(new Blob(["onmessage = () => {}"])));
if (midi && file) {
  const player = await midi.play(await readMidiFile(file), await midi.openOutput("Probe"));
  await report([await percentDuring(player.finished)]);
}
await Bun.sleep(5000);
const early = await percentDuring(Bun.sleep(25_000));
await Bun.sleep(30_000);
await report([early, await percentDuring(Bun.sleep(30_000))]);
