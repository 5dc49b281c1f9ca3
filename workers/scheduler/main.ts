import { requestHalt, type SchedulerMemory } from "../../src/protocol/memory.js";
import type { SchedulerApi } from "../../src/protocol/scheduler-api.js";
import { Doorbell } from "../../src/ring/doorbell.js";
import { calibrateClock } from "../../src/time/shared-clock.js";
import { Loop } from "../runtime/loop.js";
import { raisePriority } from "../runtime/priority.js";
import { host, serve } from "../runtime/serve.js";
import { Scheduler } from "./scheduler.js";

const REALTIME_LEVEL = 10;

let running: { scheduler: Scheduler; bell: Doorbell; memory: SchedulerMemory } | undefined;

/** A control call may bring the next wake-up forward. */
async function control(call: (scheduler: Scheduler) => unknown): Promise<void> {
  if (!running || running.scheduler.stopped) return;
  const result = call(running.scheduler);
  running.bell.ring();
  await result;
}

const api: SchedulerApi = {
  async start({ memory, calibration, realtime, stallMs }) {
    const clock = await calibrateClock(calibration);
    const { priority, release } = raisePriority(realtime, REALTIME_LEVEL);
    const scheduler = new Scheduler({ memory, clock, stallMs, onFeedback: (owner) => host.thruBroken(owner) });
    running = { scheduler, bell: new Doorbell(memory.bell), memory };
    new Loop(scheduler, running.bell, clock, priority).run().catch(fail).finally(release);
    return { priority };
  },
  addPlayer: (...args) => control((scheduler) => scheduler.addPlayer(...args)),
  addBeatClock: (...args) => control((scheduler) => scheduler.addBeatClock(...args)),
  addThru: (...args) => control((scheduler) => scheduler.addThru(...args)),
  command: (...args) => control((scheduler) => scheduler.command(...args)),
};

// The note-offs that the scheduler owed will never come, so the notes are released without waiting for the main thread.
const fail = serve("The scheduler", api, () => {
  if (!running) return;
  running.scheduler.stopped = true;
  requestHalt(running.memory);
});
