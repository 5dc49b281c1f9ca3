// Argument: "rtp" or "midi2". One process opens 64 sessions with a host in another, and plays to them all.
// Each message has a datagram of its own, and a number, so that a repair by the journal does not pass for it.
import { openEngine, SequenceBuilder } from "../../src";
import { connect, listen } from "../../src/network";
import { report } from "../harness";
import { isFarSide, startFarSide } from "./far-side";

const [SESSIONS, MESSAGES] = [64, 10_000];
const protocol = process.argv[2] as "rtp" | "midi2";
const midi = await openEngine({ backend: "loopback" });

if (isFarSide) {
  const host = await listen(midi, { protocol, address: "127.0.0.1", port: 0, accept: "anyone" });
  let [inOrder, first, last] = [0, 0, 0];
  host.on("session", async ({ source }) => {
    let previous = -1;
    (await midi.openInput(source)).on("message", ({ bytes }) => {
      const number = bytes[1]! + 128 * bytes[2]!;
      if (number > previous) inOrder++;
      previous = number;
      last = performance.now();
      first ||= last;
    });
  });
  process.on("message", () => process.send!({ inOrder, perSecond: (1000 * inOrder) / (last - first) }));
  process.send!(host.port);
} else {
  const host = startFarSide();
  const url = `${protocol}://127.0.0.1:${await host.next()}`;
  const builder = new SequenceBuilder({ ticksPerBeat: 500 }).addMeta({ type: "tempo", bpm: 120 });
  for (let count = 0; count < MESSAGES; count++)
    builder.addMessage([0xe0, count & 127, count >> 7], { beat: count / 500 });
  const sessions = [];
  for (let count = 1; count <= SESSIONS; count++) sessions.push(await connect(midi, url, { name: `Player ${count}` }));
  const output = await midi.openOutput(sessions.map(({ destination }) => destination));
  await (await midi.play(builder.build(), output)).finished;
  await Bun.sleep(500);
  host.tell("done");
  await report({ sent: SESSIONS * MESSAGES, ...(await host.next<object>()) });
}
