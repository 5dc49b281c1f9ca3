import { networkInterfaces } from "node:os";
import { type Endpoint, type Engine, MidiError } from "../../index.js";
import type { AcceptRule, NetworkProtocol, NetworkSession } from "../../network/index.js";
import { defineCommand, Failure, messageOf, UsageError } from "../command.js";
import { quoted } from "../endpoints.js";
import { backend, choice, integer, repeated, text, toggle } from "../flags.js";
import { loadNetwork, readSecret } from "../network.js";
import { note, warn } from "../terminal/print.js";

/** Less than a name's 98 bytes, in any script, and short enough for the lists that other systems show. */
const NAME_CHARACTERS = 24;
const POLL_MS = 20;

interface Shared {
  readonly source: Endpoint | undefined;
  readonly destination: Endpoint | undefined;
}

export const share = defineCommand({
  name: "share",
  operands: ["NAME"],
  operandOffers: "destinations",
  summary: "Offer a port to other machines on the network",
  details:
    "What peers send goes to the destination that NAME matches, and what comes from the source that it matches " +
    "goes to every peer. Say who may join with --accept or --secret-file. Nothing is encrypted.",
  flags: {
    protocol: choice(["rtp", "midi2"], "RTP-MIDI, the default without --secret-file, or Network MIDI 2.0"),
    accept: repeated(text("WHO", 'Who may join: "anyone", an address, a subnet such as 10.0.0.0/24, or a host name')),
    "secret-file": text("FILE", "Holds the secret that peers must know; only for Network MIDI 2.0"),
    address: text("ADDRESS", "Listen only on this one of the machine's addresses"),
    port: integer("PORT", 0, 65_535, "5004 for RTP-MIDI and 5673 for Network MIDI 2.0 by default; 0 picks a free one"),
    name: text("NAME", "What other machines call it; by default the port's name"),
    "no-repair": toggle("Turn off the journal or the error correction, for peers that mishandle it"),
    backend,
  },
  examples: [
    "share fluid --protocol rtp --accept anyone",
    "share keystage --accept 192.168.1.0/24 --accept ipad.local",
    "share fluid --protocol midi2 --secret-file secret.txt",
  ],

  async run(flags, [wanted], { openEngine, signal, stopped }) {
    const { address, port, "secret-file": file, protocol = file === undefined ? "rtp" : "midi2" } = flags;
    const accept = ruleOf(flags.accept, file, protocol);
    const midi = await openEngine(flags.backend);
    const shared = await openShared(midi, wanted!);
    const ports = [shared.destination ?? [], shared.source ?? []].flat();
    const name = flags.name ?? [...ports[0]!.displayName].slice(0, NAME_CHARACTERS).join("");
    const repairs = !flags["no-repair"];
    const { listen } = await loadNetwork();
    const options = { protocol, accept, address, port, name, journal: repairs, fec: repairs, signal };
    const host = await listen(midi, options).catch((thrown) => {
      throw thrown.code === "invalid-argument" ? new UsageError(thrown.message) : thrown;
    });
    host.on("session", (session) =>
      serve(midi, session, shared).catch((thrown) => midi.closed || warn(messageOf(thrown))),
    );
    host.on("advertised", (instance) => note(`Other machines find it as "${instance}".`));
    const what = ports.map((one) => `the ${one.kind} ${quoted([one])}`).join(" and ");
    const hosts = address === undefined ? ownAddresses() : [address.includes(":") ? `[${address}]` : address];
    note(`Sharing ${what} at ${hosts.map((one) => `${protocol}://${one}:${host.port}`).join(", ")}. Ctrl-C stops.`);
    await stopped;
  },
});

/** Those that are short enough to type on another machine. */
function ownAddresses(): string[] {
  const all = Object.values(networkInterfaces()).flatMap((own) => own ?? []);
  const typable = all.filter(({ family, internal }) => family === "IPv4" && !internal).map(({ address }) => address);
  return typable.length > 0 ? typable : ["localhost"];
}

function ruleOf(given: readonly string[] = [], file: string | undefined, protocol: NetworkProtocol): AcceptRule {
  const list = given.flatMap((entry) => entry.split(",")).map((entry) => entry.trim());
  const isAnyone = list.some((entry) => entry.toLowerCase() === "anyone");
  if (isAnyone && list.length > 1) throw new UsageError("--accept anyone cannot go with a list of who may join");
  if (file === undefined) {
    if (list.length > 0) return isAnyone ? "anyone" : list;
    throw new UsageError("Say who may join: --accept anyone, --accept ADDRESS, or --secret-file FILE");
  }
  if (protocol === "rtp") throw new UsageError("RTP-MIDI cannot authenticate. --secret-file needs --protocol midi2");
  if (list.length > 0 && !isAnyone) throw new UsageError("Give --accept with addresses or --secret-file, not both");
  return { secret: readSecret(file) };
}

/** The ports stay open, so that they heal after a replug and no peer waits for them. */
async function openShared(midi: Engine, wanted: string): Promise<Shared> {
  const misses: string[] = [];
  const ifAny = (thrown: unknown): undefined => {
    if (!(thrown instanceof MidiError && ["not-found", "wrong-endpoint-kind"].includes(thrown.code))) throw thrown;
    misses.push(thrown.message);
  };
  const destination = (await midi.openOutput(wanted).catch(ifAny))?.destinations[0];
  const source = (await midi.openInput(destination?.entity?.sources[0] ?? wanted).catch(ifAny))?.sources[0];
  if (!source && !destination) throw new Failure(misses[0]);
  return { source, destination };
}

async function serve(midi: Engine, session: NetworkSession, { source, destination }: Shared): Promise<void> {
  const left = new Promise<string>((resolve) => session.on("offline", ({ reason }) => resolve(reason)));
  const [outward, inward] = await Promise.all([
    source && midi.createThru({ from: source, to: session.destination }),
    destination && midi.createThru({ from: session.source, to: destination }),
  ]);
  note(`${quoted([session.source])} joined from ${session.peer.address}.`);
  void left.then(async (reason) => {
    if (!midi.closed) note(`${reason}.`);
    await outward?.close();
    // A slow cable may still be taking what the peer sent, which closing would cut off.
    while (!midi.closed && midi.stats().queued.midi > 0) await Bun.sleep(POLL_MS);
    await inward?.close();
  });
}
