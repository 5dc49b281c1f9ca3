import { afterEach, beforeEach, expect } from "bun:test";
import { type Engine, MidiError, openEngine } from "../../src";

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const sysexOf = (length) =>
  Uint8Array.from({ length }, (_, at) => (at === 0 ? 0xf0 : at === length - 1 ? 0xf7 : at & 127));

/** A fresh engine for each test. A slow machine must not count as a stall, and no error may go unexamined. */
export function useEngine(options = {}) {
  const context = {} as { midi: Engine; errors: MidiError[] };
  beforeEach(async () => {
    context.midi = await openEngine({ backend: "loopback", stallMs: Infinity, ...options });
    context.errors = [];
    context.midi.on("error", (error) => context.errors.push(error));
  });
  afterEach(async () => {
    await context.midi.close();
    expect(context.errors).toEqual([]);
  });
  return context;
}

export async function until(condition: () => unknown, what = String(condition), timeoutMs = 25_000) {
  for (const giveUp = performance.now() + timeoutMs; !condition(); await Bun.sleep(2)) {
    if (performance.now() > giveUp) throw new Error(`Gave up waiting for ${what}`);
  }
}

/** What arrives at an input, as hex. */
export function collect(input) {
  const heard: string[] = [];
  input.on("message", ({ bytes }) => heard.push(hex(bytes)));
  return heard;
}

export async function loopback(client, options = {}) {
  const input = await client.openInput("Loopback");
  return { input, output: await client.openOutput("Loopback", options), heard: collect(input) };
}

/** The error that a call throws or rejects with. */
export async function failure(call: () => unknown): Promise<MidiError> {
  try {
    await call();
  } catch (thrown) {
    expect(thrown).toBeInstanceOf(MidiError);
    return thrown;
  }
  throw new Error(`Did not fail: ${call}`);
}

export const codeOf = async (call: () => unknown) => (await failure(call)).code;

/** Keeps the main thread from its event loop until the condition holds. */
export function blockUntil(condition: () => unknown) {
  for (const giveUp = performance.now() + 25_000; !condition(); Bun.sleepSync(1)) {
    if (performance.now() > giveUp) throw new Error(`Gave up blocking for ${condition}`);
  }
}
