import { readFileSync } from "node:fs";
import type { SystemPort } from "./backend";

/** The sequencer's clients, ports and connections as the kernel prints them, or undefined where it does not. */
export function readAlsaGraph(): string | undefined {
  try {
    // The other lines are memory figures, which change with every message.
    return readFileSync("/proc/asound/seq/clients", "latin1")
      .match(/^(?:Client +\d| {2}Port | +Connect).*$/gm)
      ?.join("\n");
  } catch {
    return undefined;
  }
}

/** False only if the graph has the port, and no RtMidi client is connected to it in its direction. */
export function hasRtMidiConnection(graph: string, port: SystemPort): boolean {
  const [, client, number] = /(\d+):(\d+)$/.exec(port.address) ?? [];
  const sectionOf = (text: string, head: string, id: string | undefined): string | undefined =>
    text.split(new RegExp(`^${head} +`, "m")).find((section) => section.startsWith(`${id} :`));
  const section = sectionOf(sectionOf(graph, "Client", client) ?? "", "  Port", number);
  if (section === undefined) return true;
  const peers = (port.direction === "source" ? /Connecting To:(.*)/ : /Connected From:(.*)/).exec(section)?.[1] ?? "";
  return [...peers.matchAll(/(?:^|,) *(\d+):\d+/g)].some(([, peer]) =>
    sectionOf(graph, "Client", peer)?.startsWith(`${peer} : "RtMidi `),
  );
}
