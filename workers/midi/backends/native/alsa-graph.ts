import { readFileSync } from "node:fs";
import type { SystemPort } from "../backend.js";

/** The sequencer's clients, ports, connections and buffers as the kernel prints them, or undefined if it does not. */
export function readAlsaClients(): string | undefined {
  try {
    return readFileSync("/proc/asound/seq/clients", "latin1");
  } catch {
    return undefined;
  }
}

/** Without the lines about buffers, which change with every message. */
export function wiringOf(clients: string | undefined): string | undefined {
  return clients?.match(/^(?:Client +\d| {2}Port | +Connect).*$/gm)?.join("\n");
}

/** False only if the port is there, and no RtMidi client is connected to it in its direction. */
export function hasRtMidiConnection(clients: string, port: SystemPort): boolean {
  const peers = peersOf(clients, port.address, port.direction === "source" ? "Connecting To" : "Connected From");
  return peers?.some((peer) => sectionOf(clients, "Client", peer)?.startsWith(`${peer} : "RtMidi `)) ?? true;
}

/** The input buffers of the programs that get what is written to a destination, or to a source of ours. */
export function readersOf(clients: string, port: SystemPort): { client: string; cells: number; usedCells: number }[] {
  const passesOn = port.looped || port.direction === "source";
  const readers = passesOn ? (peersOf(clients, port.address, "Connecting To") ?? []) : [numbersOf(port.address)[0]!];
  return readers.flatMap((client) => {
    const section = sectionOf(clients, "Client", client) ?? "";
    const pool = /Input pool :\s+Pool size +: (\d+)\s+Cells in use +: (\d+)/.exec(section);
    return pool ? { client, cells: Number(pool[1]), usedCells: Number(pool[2]) } : [];
  });
}

/** The client and the port. */
function numbersOf(address: string): string[] {
  return /(\d+):(\d+)$/.exec(address)?.slice(1) ?? [];
}

function sectionOf(text: string, head: string, number: string | undefined): string | undefined {
  return text.split(new RegExp(`^${head} +`, "m")).find((section) => section.startsWith(`${number} :`));
}

/** The clients on one of a port's two lines of connections, or undefined if there is no such port. */
function peersOf(clients: string, address: string, line: string): string[] | undefined {
  const [client, port] = numbersOf(address);
  const section = sectionOf(sectionOf(clients, "Client", client) ?? "", "  Port", port);
  if (section === undefined) return undefined;
  const peers = new RegExp(`${line}:(.*)`).exec(section)?.[1] ?? "";
  return [...peers.matchAll(/(?:^|,) *(\d+):\d+/g)].map(([, peer]) => peer!);
}
