import type { Input, ReceivedMessage, ReceivedUmp } from "../index.js";
import { limits } from "../limits.js";
import { BufferedReader } from "../stream.js";
import { warn } from "./terminal/print.js";

/** A message of MIDI 1.0 or a SysEx, with its group, or any other packet. */
export type Arrival = (ReceivedMessage & { readonly group: number }) | ReceivedUmp;

/** All that arrives at an input until `stopped`, each thing once and in the plainest form that says all of it. */
export function arrivalsAt(input: Input, stopped: Promise<unknown>): AsyncIterable<Arrival> {
  const reader = new BufferedReader<Arrival>(limits.unreadMessages, () => void input.close());
  let hasDropped = false;
  const push = (arrival: Arrival): void => {
    if (reader.push(arrival) || hasDropped) return;
    hasDropped = true;
    warn("Messages arrive faster than they can be printed, so the oldest are being left out");
  };

  // Each packet comes just before the messages that it makes.
  let group = 0;
  let isShown = false;
  /** The sources and groups that are in the middle of a SysEx. A piece of none is shown as the packet that it is. */
  const withinSysex = new Set<string>();
  input.on("ump", (event) => {
    const { message } = event;
    const isMidi1 = message.type === "midi1" || message.type === "system";
    group = "group" in message ? message.group : 0;
    isShown = !(isMidi1 && group === 0);
    if (message.type === "sysex7") {
      const place = `${group} ${event.source.id}`;
      isShown = (message.form === "middle" || message.form === "end") && !withinSysex.has(place);
      if (message.form === "start") withinSysex.add(place);
      else if (message.form !== "middle") withinSysex.delete(place);
    }
    if (isShown) push(event);
  });
  input.on("message", (event) => {
    if (!isShown || event.message.type === "sysex") push({ ...event, group });
  });
  void stopped.then(() => reader.end());
  return reader;
}
