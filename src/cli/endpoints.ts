// Which ports a command uses when the user names none.

import type { Endpoint, Engine, Input } from "../index.js";
import { Failure, messageOf, UsageError } from "./command.js";
import { wayToSound } from "./first-sound.js";
import { type Flag, repeated, text } from "./flags.js";
import { note, warn } from "./terminal/print.js";

/** Ports that only pass messages on to other programs, and so make no sound by themselves. */
const THROUGH_PORT = /Midi Through|VirMIDI|Virtual Raw MIDI|IAC Driver|loopMIDI|LoopBe/i;

export const sourceFlag: Flag<string> = {
  ...text("NAME", "A source to listen to, by part of its name or its id"),
  offers: "sources",
};

export const sourceFlags = {
  from: repeated(sourceFlag),
  virtual: text("NAME", "Listen on a new destination of this name, for other programs to send to"),
};

export const destinationFlag: Flag<string> = {
  ...text("NAME", "The destination, by part of its name or its id"),
  offers: "destinations",
};

export function quoted(endpoints: readonly Pick<Endpoint, "displayName">[]): string {
  return endpoints.map(({ displayName }) => `"${displayName}"`).join(", ");
}

/** Why the system's ports cannot be reached, and how to mend it. */
export function nativeProblem({ native }: Engine): string | undefined {
  return native.available ? undefined : `${native.reason} ${native.remedy}`;
}

/** The first real destination, and a through port only if there is no other. */
export function firstRealDestination<Port extends Pick<Endpoint, "origin" | "displayName">>(
  destinations: readonly Port[],
): Port | undefined {
  const real = destinations.filter(({ origin }) => origin === "system");
  return real.find(({ displayName }) => !THROUGH_PORT.test(displayName)) ?? real[0];
}

export function defaultDestination(midi: Engine): Endpoint {
  const real = firstRealDestination(midi.destinations);
  if (real && !THROUGH_PORT.test(real.displayName)) return real;
  const problem = nativeProblem(midi);
  if (real) note(`No synth was found. ${quoted([real])} only passes messages on to programs that listen to it.`);
  else note("No synth was found, so this goes to Loopback, a test port that makes no sound.");
  if (problem) note(problem);
  for (const line of wayToSound()) note(line);
  return real ?? loopbackIn(midi.destinations);
}

export function loopbackIn(endpoints: readonly Endpoint[]): Endpoint {
  return endpoints.find(({ origin }) => origin === "loopback")!;
}

/** Opens what `sourceFlags` name or, without them, every real source, also those that are plugged in later. */
export async function openSources(
  midi: Engine,
  { from, virtual }: { readonly from?: readonly string[]; readonly virtual?: string },
): Promise<{ readonly input: Input; readonly description: string }> {
  if (virtual !== undefined) {
    if (from) throw new UsageError("Give --from or --virtual, not both");
    if (!midi.native.available || !midi.native.virtualPorts) {
      throw new Failure(
        `No other program could reach "${virtual}". ${nativeProblem(midi) ?? "This system has no virtual ports."}`,
      );
    }
    return { input: await midi.createDestination(virtual), description: `the new destination "${virtual}"` };
  }

  const real = midi.sources.filter(({ origin }) => origin !== "loopback");
  if (!from && real.length === 0 && !midi.native.available) {
    throw new Failure(`There is no source to listen to. ${nativeProblem(midi)}`);
  }
  const input = await midi.openInput(from);
  // One port that another program holds must not keep the rest from being heard.
  const connect = (source: Endpoint) =>
    input.connect(source).catch((thrown) => input.closed || warn(messageOf(thrown)));
  midi.on("added", (object) => {
    if (object.kind !== "source" || (from && !input.sources.includes(object))) return;
    void connect(object).then(() => input.sources.includes(object) && note(`${quoted([object])} is connected.`));
  });
  midi.on("removed", (object) => {
    if (midi.closed || object.kind !== "source" || !input.sources.includes(object)) return;
    warn(`${quoted([object])} was unplugged`);
  });
  if (!from) await Promise.all(real.map(connect));
  return { input, description: quoted(input.sources) || "any source that is plugged in" };
}
