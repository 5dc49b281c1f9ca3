export type WorkerName = "midi" | "scheduler";

export function spawnWorker(name: WorkerName): Worker {
  return new Worker(new URL(`../../../workers/${name}/main.ts`, import.meta.url), { name: `midiloom ${name}` });
}
