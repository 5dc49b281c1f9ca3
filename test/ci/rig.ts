import { CIManager, type CIManagerOptions, LoopbackTransport } from "../../src/ci";
import { environment, type InternalOptions } from "../../src/ci/options";
import type { MidiError } from "../../src/errors";
import { MockTransport } from "../../src/testing";
import { SimulatedClock, settle } from "./simulated-clock";

// The byte builders here are written apart from the codec, so that a test does not check it against itself.

export const bytes = (text: string) =>
  Uint8Array.from(text.split(/\s+/).filter(Boolean), (pair) => Number.parseInt(pair, 16));
export const ascii = (text: string) => [...text].map((character) => character.charCodeAt(0));
export const u14 = (value: number) => [value & 0x7f, value >> 7];
export const u28 = (value: number) => [...u14(value & 0x3fff), ...u14(value >> 14)];

export const US = 0x0abcdef;
export const THEM = 0x1234567;
export const EVERYONE = 0xfffffff;

export interface Framing {
  readonly from?: number;
  readonly to?: number;
  readonly version?: number;
  readonly address?: number;
}

/** A message from the device to us, unless `framing` says otherwise. */
export function frame(subId: number, body: Iterable<number> = [], framing: Framing = {}): Uint8Array {
  const { from = THEM, to = US, version = 2, address = 0x7f } = framing;
  return Uint8Array.from([0xf0, 0x7e, address, 0x0d, subId, version, ...u28(from), ...u28(to), ...body, 0xf7]);
}

export const ours = (subId: number, body: Iterable<number> = [], framing: Framing = {}) =>
  frame(subId, body, { from: US, to: THEM, ...framing });

export function identity({ model = 1, maxSysEx = 512 } = {}): number[] {
  return [0x7d, 0, 0, 0, 0, model, 0, 0, 0, 0, 0, 0x1c, ...u28(maxSysEx)];
}

export function outcome(subId: number, code: number, data = 0, details = [0, 0, 0, 0, 0], text = ""): number[] {
  return [subId, code, data, ...details, ...u14(text.length), ...ascii(text)];
}

export function on(clock: SimulatedClock, muids: number[], options: CIManagerOptions = {}): InternalOptions {
  return { ...options, [environment]: { timers: clock, drawMuid: () => muids.shift()! } };
}

/** A manager whose far side is the test, with a source and a destination for each port name. */
export function scripted(options: CIManagerOptions = {}, ports = ["A"], muids = [US, US + 1]) {
  const clock = new SimulatedClock();
  const transport = new MockTransport();
  for (const name of ports) {
    transport.addMockSource({ id: `from ${name}`, name });
    transport.addMockDestination({ id: `to ${name}`, name });
  }
  const ci = new CIManager(transport, on(clock, muids, options));
  const errors: MidiError<string>[] = [];
  ci.on("error", (error) => errors.push(error));

  /** What has been sent since the last call. */
  async function sent(): Promise<Uint8Array[]> {
    await settle();
    const messages = transport.sentMessages.map(({ data }) => data);
    transport.clearSentMessages();
    return messages;
  }
  /** Delivers the messages, and returns what has been sent since the last call. */
  async function hear(...messages: Uint8Array[]): Promise<Uint8Array[]> {
    await settle();
    for (const message of messages) transport.simulateReceive(message, `from ${ports[0]}`);
    return sent();
  }
  const meet = ({ version = 2, maxSysEx = 512, from = THEM } = {}) =>
    hear(frame(0x71, [...identity({ maxSysEx }), ...(version >= 2 ? [0, 0x7f] : [])], { version, from, to: ci.muid }));

  return { clock, transport, ci, errors, sent, hear, meet };
}

/** Two managers that have found each other. */
export async function paired(deviceOptions: CIManagerOptions = {}, hostOptions: CIManagerOptions = {}) {
  const clock = new SimulatedClock();
  const [near, far] = LoopbackTransport.createPair();
  const host = new CIManager(near, on(clock, [US], hostOptions));
  const device = new CIManager(far, on(clock, [THEM], deviceOptions));
  await clock.run(host.discover({ timeoutMs: 10 }));
  return { clock, near, far, host, device };
}

/** The error that a promise rejects with. Call it before the failure, so that the rejection counts as handled. */
export const failure = (promise: Promise<unknown>) =>
  promise.then(
    (value) => ({ code: "none: it resolved", message: "", value }),
    (error: { code: string; message: string }) => error,
  );
