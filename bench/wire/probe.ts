// Runs programs against probe.c, which stands in for ALSA's sequencer and notes when each event reaches it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** The probe numbers its keys in 14 bits. */
const KEY_CYCLE_NS = 2 ** 14 * 7_300_000;
/** The engine waits for announcements on /dev/snd/seq. In a private /dev that is a FIFO, where none come. */
const WITH_SEQUENCER = `
  dev=$1; shift; mkdir -p "$dev" && mount -t tmpfs none "$dev" && mkdir "$dev/snd" && mkfifo "$dev/snd/seq" &&
  for name in null zero random urandom; do touch "$dev/$name" && mount --bind "/dev/$name" "$dev/$name"; done &&
  mount --rbind "$dev" /dev && exec "$@"`;

export interface Heard {
  /** When each event of the song was written, in milliseconds. */
  readonly times: number[];
  /** For each key, the microseconds from its playing to its coming back. */
  readonly keyDelays: number[];
  /** The part of that before RtMidi's reader has it, which is the system's alone. */
  readonly readerDelays: number[];
  readonly printed: string;
}

export class Probe {
  readonly #folder = mkdtempSync(join(tmpdir(), "midiloom-probe-"));
  readonly #library = this.build("probe.c", "-shared", "-fPIC");

  /** Gives the path of what was built. */
  build(source: string, ...flags: string[]): string {
    const built = join(this.#folder, source.replace(".c", ""));
    const command = ["cc", "-O2", ...flags, join(import.meta.dir, source), "-o", built, "-lasound"];
    if (!Bun.which("cc") || !Bun.spawnSync(command, { stderr: "inherit" }).success) {
      throw new Error("This benchmark needs Linux, a C compiler and ALSA's headers (libasound2-dev)");
    }
    return built;
  }

  async run(command: string[]): Promise<Heard> {
    const log = join(this.#folder, "log");
    const unshare = ["unshare", process.getuid?.() === 0 ? "-m" : "-rm"];
    const prefix = [...unshare, "sh", "-c", WITH_SEQUENCER, "sh", join(this.#folder, "dev")];
    await Bun.write(log, "");
    const child = Bun.spawn([...prefix, "env", `LD_PRELOAD=${this.#library}`, `PROBE_LOG=${log}`, ...command]);
    const [printed, status] = await Promise.all([child.stdout.text(), child.exited]);
    if (status !== 0) throw new Error(`${command.slice(0, 4).join(" ")} ended with status ${status}`);
    const entries = (await Bun.file(log).text()).match(/.+/g)?.map((line) => line.split(" ").map(Number)) ?? [];
    const ofType = (wanted: number): number[] => entries.filter(([, type]) => type === wanted).map(([ns]) => ns!);
    return {
      times: ofType(1).map((ns) => ns / 1e6),
      keyDelays: ofType(2).map((ns) => (ns % KEY_CYCLE_NS) / 1000),
      readerDelays: ofType(3).map((ns) => ns / 1000),
      printed,
    };
  }

  [Symbol.dispose](): void {
    rmSync(this.#folder, { recursive: true });
  }
}
