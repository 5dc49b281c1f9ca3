// Argument: the sender, "midiloom" or "rtpmidi", whose main thread is busy. The receiver is the same for both: an idle
// rtpmidi that reads the clock on each arrival. Reports each event's distance from the grid, around the median.
import { openEngine } from "../../src";
import { connect } from "../../src/network";
import { startRtpmidi } from "../../test/network/rtpmidi";
import { raisePriority } from "../../workers/runtime/priority";
import { keepMainThreadBusy, median, report } from "../harness";
import { gridPiece } from "../music";
import { isFarSide, startFarSide } from "./far-side";

const EVENTS = 800;
const { grid, sequence } = gridPiece(EVENTS);

/** Each gets ready, and gives the function that starts it. */
const senders: Record<string, (port: number) => Promise<() => unknown>> = {
  async midiloom(port) {
    const midi = await openEngine({ backend: "loopback" });
    const output = await midi.openOutput((await connect(midi, `rtp://127.0.0.1:${port}`)).destination);
    return () => midi.play(sequence, output);
  },
  async rtpmidi(port) {
    const session = await startRtpmidi("Sender");
    session.ssrc++;
    session.connect({ address: "127.0.0.1", port });
    while (!session.canSend()) await Bun.sleep(10);
    return () => {
      for (const [index, ms] of grid.entries()) setTimeout(() => session.send([index % 2 ? 0x80 : 0x90, 60, 64]), ms);
    };
  },
};

if (isFarSide) {
  const session = await startRtpmidi();
  // Or it would itself wait behind the busy thread.
  raisePriority(true, 10);
  const times: number[] = [];
  session.on("message", (_: number, [status]: Buffer) => {
    if (status! < 0xa0 && times.push(performance.now()) === EVENTS) process.send!(times);
  });
  process.send!(session.port);
} else {
  const receiver = startFarSide();
  await (await senders[process.argv[2]!]!(await receiver.next()))();
  keepMainThreadBusy();
  const offsets = (await receiver.next<number[]>()).map((time, index) => time - grid[index]!);
  const middle = median(offsets);
  await report(offsets.map((offset) => Math.abs(offset - middle) * 1000));
}
