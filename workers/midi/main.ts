import type { MidiApi } from "../../src/protocol/midi-api.js";
import { calibrateClock } from "../../src/time/shared-clock.js";
import { raisePriority } from "../runtime/priority.js";
import { host, serve } from "../runtime/serve.js";
import { openNative } from "./backends/native/open.js";
import { MidiService } from "./service.js";
import { watchSignals } from "./signal-watch.js";
import { warmUp } from "./warm-up.js";

/** Above the scheduler's, so that a due write preempts it. */
const REALTIME_LEVEL = 12;
/** Only with a wire to be punctual on. Otherwise a quick start matters more. */
const WARM_UP_MS = 100;

let service: MidiService;

const api: MidiApi = {
  async start(config) {
    const clock = await calibrateClock(config.calibration);
    const native = await openNative(config.backend, clock);
    warmUp(clock, native.backend ? WARM_UP_MS : 0);
    // Now, rather than in the middle of the first bar.
    Bun.gc(true);
    const { priority, release, raiseStartedThread } = raisePriority(config.realtime, REALTIME_LEVEL);
    // RtMidi's reader must never wait behind us or the app: its buffer holds only 200 messages.
    if (native.backend && raiseStartedThread) native.backend.aroundOpen = raiseStartedThread;
    service = new MidiService(config, clock, priority, native.backend, host, fail);
    service.finished.catch(fail).finally(release);
    await service.scan();
    return { native: native.status, ports: service.ports, priority };
  },
  openPort: (...args) => service.openPort(...args),
  openCable: (...args) => service.change(() => service.endpoints.openCable(...args)),
  publish: (...args) => service.change(() => service.endpoints.publish(...args)),
  close: (endpoint) => service.close(endpoint),
  rescan: () => service.scan(),
  addThru: (owner, data) => service.thrus.add(owner, data, () => host.thruBroken(owner)),
  command: (...args) => service.thrus.command(...args),
  send: (...args) => service.send(...args),
  setTap: (tap, endpoints) => service.taps.set(tap, endpoints),
  readTap: (tap) => service.taps.read(tap),
  closeTap: (tap) => service.taps.close(tap),
  openHost: (...args) => service.change(() => service.network.openHost(...args)),
  openClient: (...args) => service.change(() => service.network.openClient(...args)),
  retarget: (...args) => service.network.retarget(...args),
  answer: (...args) => service.network.answer(...args),
  letInputFlow: (session) => service.network.letInputFlow(session),
  closeSession: (session) => service.network.closeSession(session),
  closeStation: (station) => service.network.closeStation(station),
  watchSignals: (memory) => watchSignals(memory, () => service.halt()),
};

const fail = serve("The MIDI worker", api, () => service?.halt());
