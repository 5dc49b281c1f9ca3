// Argument: "bare", "rtp" or "midi2"; "realtime" after "bare" gives both ends the priority of the MIDI worker.
// Another process echoes each message; for midiloom, by a thru connection.
// Reports the median in microseconds, from the call that sends to the listener, and from the write to the arrival.
import { openEngine } from "../../src";
import { connect, listen } from "../../src/network";
import { raisePriority } from "../../workers/runtime/priority";
import { median, report } from "../harness";
import { isFarSide, startFarSide } from "./far-side";

const [WARM_UP, TRIPS, PAUSE_MS] = [1000, 1000, 2];
const [hostname, protocol] = ["127.0.0.1", process.argv[2] as "bare" | "rtp" | "midi2"];
let arrived = Promise.withResolvers<number>();
if (process.argv[3] === "realtime") raisePriority(true, 12);

async function echo(): Promise<number> {
  if (protocol === "bare") {
    const socket = await Bun.udpSocket({
      hostname,
      socket: { data: (own, ...datagram) => void own.send(datagram[0], datagram[1], datagram[2]) },
    });
    return socket.port;
  }
  const midi = await openEngine({ backend: "loopback" });
  const host = await listen(midi, { protocol, address: hostname, port: 0, accept: "anyone" });
  host.on("session", ({ source, destination }) => midi.createThru({ from: source, to: destination }));
  return host.port;
}

async function open(port: number): Promise<(bytes: Uint8Array, at?: number) => void> {
  if (protocol === "bare") {
    const socket = await Bun.udpSocket({ hostname, socket: { data: () => arrived.resolve(performance.now()) } });
    return (bytes) => socket.send(bytes, port, hostname);
  }
  const midi = await openEngine({ backend: "loopback" });
  const { source, destination } = await connect(midi, `${protocol}://${hostname}:${port}`);
  const output = await midi.openOutput(destination);
  (await midi.openInput(source)).on("message", ({ time }) => arrived.resolve(time));
  return (bytes, at) => output.send(bytes, { at });
}

if (isFarSide) {
  process.send!(await echo());
} else {
  const send = await open(await startFarSide().next());
  const measure = async (timed: boolean): Promise<number> => {
    const trips: number[] = [];
    for (let count = 0; count < WARM_UP + TRIPS; count++) {
      if (!timed) await Bun.sleep(PAUSE_MS);
      arrived = Promise.withResolvers();
      const start = performance.now() + (timed ? PAUSE_MS : 0);
      send(Uint8Array.of(0xb0, 1, count & 127), timed ? start : undefined);
      const arrival = await arrived.promise;
      trips.push(((timed ? arrival : performance.now()) - start) * 1000);
    }
    return median(trips.slice(WARM_UP));
  };
  const app = await measure(false);
  await report(protocol === "midi2" ? { app, port: await measure(true) } : { app });
}
