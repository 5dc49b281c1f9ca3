import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MidiError } from "../../errors.js";

export type WorkerName = "midi" | "scheduler";

/** What `bun build` makes of "midiloom/worker". It runs as either worker, by its last argument. */
const BUNDLED_WORKER = "midiloom-worker.js";

export function spawnWorker(name: WorkerName): Bun.Worker {
  const file = embeddedWorker() ?? sourceWorker(name) ?? neighbouringWorker();
  if (!file) {
    throw new MidiError(
      "worker-failed",
      `This app was bundled without midiloom's workers: there is no ${BUNDLED_WORKER} beside ${Bun.main}. ` +
        "Add `midiloom/worker --entry-naming '[name].[ext]'` to `bun build`, as midiloom's docs/bundling.md shows.",
    );
  }
  const options = { name: `midiloom ${name}`, argv: [`midiloom-${name}`] };
  // Where an app also has the DOM's types, `Worker` means the browser's.
  return new Worker(file, options) as unknown as Bun.Worker;
}

/** An executable holds few files, so the worker is found wherever the project's layout put it. */
function embeddedWorker(): string | undefined {
  if (!Bun.isStandaloneExecutable) return undefined;
  const root = dirname(Bun.main);
  const files = readdirSync(root, { recursive: true, encoding: "utf8" });
  const found = files.find((file) => basename(file) === BUNDLED_WORKER);
  // Not `join`: in a workspace the name begins with "..", which must stay, as it is only a name.
  return found && `${root}/${found}`;
}

function sourceWorker(name: WorkerName): string | undefined {
  // In a bundle this is the bundle's URL, and the path from it could lead to some file of the app's.
  if (!import.meta.url.endsWith("/runtime/spawn.ts") || Bun.isStandaloneExecutable) return undefined;
  const file = Bun.fileURLToPath(new URL(`../../../workers/${name}/main.ts`, import.meta.url));
  return existsSync(file) ? file : undefined;
}

function neighbouringWorker(): string | undefined {
  return [import.meta.dir, dirname(Bun.main)].map((folder) => join(folder, BUNDLED_WORKER)).find(existsSync);
}
