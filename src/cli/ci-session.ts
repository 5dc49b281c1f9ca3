// What the MIDI-CI commands share.

import {
  type CIDevice,
  CIManager,
  type DeviceTarget,
  EngineTransport,
  inspectCIMessage,
  PEManager,
  type Transport,
} from "../ci/index.js";
import type { Engine, EngineOptions } from "../index.js";
import { muidText } from "./ci-text.js";
import { type Context, Failure, UsageError } from "./command.js";
import { destinationFlag, nativeProblem } from "./endpoints.js";
import { choice, integer, number, text } from "./flags.js";
import { warn } from "./terminal/print.js";

/** Once a device has answered, others get this long to follow. */
const STRAGGLERS_MS = 500;
const DEFAULT_TIMEOUT_MS = 3000;

export const searchFlags = {
  to: { ...destinationFlag, help: "Ask only on this destination, by part of its name or its id" },
  "timeout-ms": number("MS", 1, 600_000, `How long a device may stay silent; ${DEFAULT_TIMEOUT_MS} by default`),
};

const device = text("NAME", "Which of several devices: part of its port's name, or its MUID");

export const deviceFlags = { device, ...searchFlags };

export const resourceFlags = {
  device,
  "res-id": text("ID", "Which instance of the resource"),
  channel: integer("CHANNEL", 1, 16, "The instance for this channel"),
  ...searchFlags,
};

export const bodyEncoding = choice(["ASCII", "Mcoded7", "zlib+Mcoded7"], "How the value travels");

interface SessionFlags {
  readonly to?: string;
  readonly "timeout-ms"?: number;
  readonly backend?: EngineOptions["backend"];
}

interface Search {
  readonly destinationIds: readonly string[];
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export interface FoundDevice {
  readonly device: CIDevice;
  /** The name of the source on which it answered. */
  readonly port: string;
  readonly target: DeviceTarget;
}

export interface Session extends AsyncDisposable {
  readonly ci: CIManager;
  readonly pe: PEManager;
  readonly found: readonly FoundDevice[];
  /** What to tell the user if `found` is empty. */
  readonly whyNone: string;
}

/** Looks for devices. Disposing of it tells them that we have left. */
export async function openSession(flags: SessionFlags, { openEngine, signal }: Context): Promise<Session> {
  const { "timeout-ms": timeoutMs = DEFAULT_TIMEOUT_MS } = flags;
  const midi = await openEngine(flags.backend);
  const destinationIds = await destinationsToAsk(midi, flags.to);
  await using stack = new AsyncDisposableStack();
  const transport = stack.use(await EngineTransport.open(midi));
  const ci = stack.use(new CIManager(transport, { timeoutMs }));
  const pe = stack.use(new PEManager(ci));
  ci.on("error", ({ message }) => warn(message));

  const search = { destinationIds, timeoutMs, signal };
  const devices = destinationIds.length > 0 ? await discoverDevices(ci, transport, search) : [];
  const found = devices.map((device) => ({
    device,
    port: midi.findObject(device.sourceId)?.displayName ?? device.sourceId,
    target: flags.to === undefined ? device : { muid: device.muid, destinationId: destinationIds[0]! },
  }));
  const advice = nativeProblem(midi) ?? "A device needs a connection in each direction, and MIDI-CI turned on.";
  const opened = stack.move();
  return {
    ci,
    pe,
    found,
    whyNone: `No MIDI-CI device answered. ${advice}`,
    [Symbol.asyncDispose]: () => opened.disposeAsync(),
  };
}

/** The one device that is meant. It never guesses between two. */
export function chooseDevice(
  { found, whyNone }: Pick<Session, "found" | "whyNone">,
  wanted?: string,
  need: "propertyExchange" | "profiles" = "propertyExchange",
): DeviceTarget {
  if (found.length === 0) throw new Failure(whyNone);
  const listed = (devices: readonly FoundDevice[]): string =>
    devices.map(({ device, port }) => `${muidText(device.muid)} on "${port}"`).join(", ");
  const name = wanted?.toLowerCase() ?? "";
  const named = [
    found.filter(({ device: { muid } }) => name === muidText(muid).toLowerCase() || name === String(muid)),
    found.filter(({ port }) => port.toLowerCase() === name),
    found.filter(({ port }) => port.toLowerCase().includes(name)),
  ].find((tier) => tier.length > 0);
  if (!named) throw new Failure(`No device matches "${wanted}". There are: ${listed(found)}`);
  const able = named.filter(({ device }) => device.supports[need]);
  const lack = need === "profiles" ? "Profiles are" : "Property Exchange is";
  if (able.length === 0) throw new Failure(`${lack} not offered by ${listed(named)}`);
  if (able.length > 1) throw new Failure(`Choose a device with --device: ${listed(able)}`);
  return able[0]!.target;
}

export function instanceOf({ "res-id": resId, channel }: { readonly "res-id"?: string; readonly channel?: number }) {
  if (resId !== undefined && channel !== undefined) throw new UsageError("Give --res-id or --channel, not both");
  return { resId, channel: channel === undefined ? undefined : channel - 1 };
}

async function destinationsToAsk(midi: Engine, to: string | undefined): Promise<string[]> {
  const destinations =
    to === undefined
      ? midi.destinations.filter(({ origin }) => origin !== "loopback")
      : (await midi.openOutput(to)).destinations;
  return destinations.map(({ id }) => id);
}

/** Those that reply, and not those that happen to announce themselves. Waits out the time-out only if none does. */
async function discoverDevices(ci: CIManager, transport: Transport, search: Search): Promise<CIDevice[]> {
  const replied = new Set<number>();
  const quiet = new AbortController();
  const arrivals = transport.received[Symbol.asyncIterator]();
  let timer: Timer | undefined;
  const noting = (async () => {
    for await (const { data } of { [Symbol.asyncIterator]: () => arrivals }) {
      const message = inspectCIMessage(data);
      if (message?.kind !== "discoveryReply" || message.destinationMuid !== ci.muid) continue;
      replied.add(message.sourceMuid);
      clearTimeout(timer);
      timer = setTimeout(() => quiet.abort(), STRAGGLERS_MS);
    }
  })();
  try {
    await ci.discover({ ...search, signal: AbortSignal.any([search.signal, quiet.signal]) });
  } catch (thrown) {
    if (!quiet.signal.aborted) throw thrown;
  } finally {
    await arrivals.return?.();
    await noting;
    clearTimeout(timer);
  }
  return ci.devices.filter(({ muid }) => replied.has(muid));
}
