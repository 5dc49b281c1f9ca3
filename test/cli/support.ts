import { afterAll } from "bun:test";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { encodeMidiFile, SequenceBuilder } from "../../src";
import { root } from "../support/needs";
import type { Order } from "./fixtures/studio";

export const bin = join(root, "src/cli/main.ts");
export const studio = join(import.meta.dir, "fixtures/studio.ts");

/** Text that is still arriving. */
export class Transcript {
  text = "";
  readonly #decoder = new TextDecoder();
  #changed = Promise.withResolvers<void>();
  #ended = false;

  add(bytes: Uint8Array): void {
    this.text += this.#decoder.decode(bytes, { stream: true });
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }

  end(): void {
    this.#ended = true;
    this.#changed.resolve();
  }

  async follow(stream: ReadableStream<Uint8Array>): Promise<void> {
    for await (const bytes of stream) this.add(bytes);
    this.end();
  }

  async until(wanted: string, times = 1): Promise<void> {
    while (this.text.split(wanted).length <= times) {
      if (this.#ended) throw new Error(`It ended without ${JSON.stringify(wanted)}: ${this.text}`);
      await this.#changed.promise;
    }
  }
}

interface StartOptions {
  readonly env?: Record<string, string>;
  readonly input?: string;
  readonly cwd?: string;
}

/** Runs a command with pipes for its streams. */
export function start(command: readonly string[], { env, input = "", cwd }: StartOptions = {}) {
  const child = Bun.spawn([...command], {
    stdin: new Blob([input]),
    stdout: "pipe",
    stderr: "pipe",
    cwd,
    env: { ...process.env, ...env },
    ...(command.includes(studio) && { ipc() {} }),
  });
  const [out, err] = [new Transcript(), new Transcript()];
  const result = Promise.all([child.exited, out.follow(child.stdout), err.follow(child.stderr)]).then(([status]) => ({
    status,
    stdout: out.text,
    stderr: err.text.replace(/^studio: .*\n/gm, ""),
    sent: [...err.text.matchAll(/^studio: sent (.*)$/gm)].map((match) => match[1]!),
  }));
  return {
    out,
    err,
    result,
    order: (order: Order) => child.send(order),
    stop(signal: NodeJS.Signals = "SIGINT") {
      child.kill(signal);
      return result;
    },
    [Symbol.dispose]: () => child.kill("SIGKILL"),
  };
}

/** The real program. Give it `--backend loopback` if the command opens an engine. */
export const midiloom = (args: readonly string[], options?: StartOptions) =>
  start([process.execPath, bin, ...args], options);

/** The same commands in the studio, which has a source "Keys" and a destination "Synth". */
export const inStudio = (args: readonly string[], options?: StartOptions) =>
  start([process.execPath, studio, ...args], options);

/** Runs a script in a terminal. */
export function inTerminal(script: string, args: readonly string[], env: Record<string, string> = {}) {
  const screen = new Transcript();
  const child = Bun.spawn([process.execPath, script, ...args], {
    env: { ...process.env, TERM: "xterm", NO_COLOR: "1", ...env },
    terminal: { cols: 80, rows: 24, data: (_, bytes) => screen.add(bytes), exit: () => screen.end() },
  });
  const terminal = child.terminal!;
  return {
    child,
    screen,
    terminal,
    /** Types, and waits for something new on the screen. */
    async type(keys: string, expected: string) {
      screen.text = "";
      terminal.write(keys);
      await screen.until(expected);
    },
    [Symbol.dispose]() {
      child.kill("SIGKILL");
      terminal.close();
    },
  };
}

/** Gives paths in a folder that goes when the file's tests end, and writes `contents` there if given. */
export function scratchFiles(): (name: string, contents?: string | Uint8Array) => string {
  const folder = mkdtempSync(join(tmpdir(), "midiloom-cli-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name, contents) => {
    if (contents !== undefined) writeFileSync(join(folder, name), contents);
    return join(folder, name);
  };
}

/** Two notes, one after the other, each on its own track and channel. */
export function shortSong(title = "Short"): Uint8Array {
  const builder = new SequenceBuilder({ ticksPerBeat: 100 })
    .addMeta({ type: "trackName", text: title })
    .addNote({ channel: 0, beat: 0, note: 60, velocity: 100, durationBeats: 0.1 })
    .addNote({ track: 1, channel: 1, beat: 0.2, note: 64, velocity: 90, durationBeats: 0.1 });
  return encodeMidiFile(builder.build());
}

/** Holds the pedal and middle C for ten minutes. */
export function drone(): Uint8Array {
  const builder = new SequenceBuilder()
    .addMeta({ type: "trackName", text: "Drone" })
    .addMeta({ type: "lyric", text: "Ooh" })
    .addMessage({ type: "controlChange", channel: 0, controller: 64, value: 127 })
    .addNote({ channel: 0, beat: 0, note: 60, velocity: 100, durationBeats: 1200 });
  return encodeMidiFile(builder.build());
}
