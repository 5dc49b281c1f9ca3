import { expect, test } from "bun:test";
import { MidiError, SequenceBuilder } from "../../src";
import { seeded } from "../support/fuzzing";
import { sysexOf, until, useEngine } from "./support";

const context = useEngine();
const STEPS = 400;
/** What a call may fairly end with, when others close, unplug and abort things around it. */
const FAIR_CODES = ["closed", "aborted", "not-connected", "not-found", "offline", "feedback-loop"];

/** A listener that keeps the notes and pedals that are down in `held`. */
const holdsOf =
  (name, held) =>
  ({ message: { type, channel, note, velocity, controller, value } }) => {
    if (note === undefined && controller !== 64) return;
    const key = `${name} ${channel} ${note ?? "pedal"}`;
    if ((type === "noteOn" && velocity > 0) || value >= 64) held.add(key);
    else held.delete(key);
  };

async function openStudio(midi) {
  const held = new Set();
  const [steady, flaky] = [await midi.createDestination("Steady"), await midi.createDestination("Flaky")];
  steady.on("message", holdsOf("Steady", held));
  flaky.on("message", holdsOf("Flaky", held));
  (await midi.openInput("Loopback")).on("message", holdsOf("Loopback", held));
  const device = await midi.addDriver({ name: "Serial", send: holdsOf("Pedal", held) }).addDevice({ name: "Pedal" });
  return { held, steady, flaky, device, keys: await midi.createSource("Keys") };
}

/** All that an app can do, with arguments drawn from `int`. */
function actionsOn(midi, { steady, flaky, device, keys }, clients, int) {
  const [outputs, players, others, aborts] = [[], [], [], []];
  const pick = (list) => list[int(list.length)];
  const client = () => pick(clients.slice(-2));
  const output = () => pick(outputs.filter(({ closed }) => !closed));
  const player = () => pick(players.slice(-3));
  const destination = () => pick([steady.endpoint, flaky.endpoint, device, "Loopback"]);
  const signal = () => (int(2) ? aborts[aborts.push(new AbortController()) - 1].signal : undefined);
  const song = () => {
    const builder = new SequenceBuilder().addMessage([0xb0, 64, 127 * int(2)], { beat: int(10) / 100 });
    for (let left = 1 + int(12); left > 0; left--) {
      builder.addNote({ note: 60 + int(3), beat: int(20) / 100, durationBeats: (1 + int(20)) / 100, track: int(2) });
    }
    return builder.build();
  };
  const sendNote = () => {
    const [to, note, at, options] = [output(), 60 + int(3), midi.now() + int(30) - 5, { signal: signal() }];
    to?.send([0x90, note, 100], { ...options, at });
    if (int(4)) to?.send([0x80, note, 0], { ...options, at: at + pick([1, 20, 40, 100_000]) });
  };
  const play = async (to = output()) => {
    if (!to) return;
    const options = { loop: int(2) === 1, signal: signal(), tracks: { 1: output() } };
    players.push(await client().play(song(), to, options));
    await players.at(-1).finished;
  };
  const open = async () => outputs.push(await client().openOutput(destination(), { latencyMs: int(40) - 20 }));
  return [
    ...[sendNote, sendNote, sendNote, sendNote, play, play, open, open],
    () => clients.push(midi.createClient("Plug-in")) && int(3) === 0 && pick(clients.slice(0, -1)).close(),
    () => output()?.connect(destination()),
    () => output()?.disconnect(destination()),
    () => output()?.[pick(["clear", "drain", "close"])](),
    () => output()?.send([0xb0, 64, 127]),
    () => output()?.sendSysex(sysexOf(2 + int(400)), { signal: signal(), bytesPerSecond: 20_000 }),
    () => Object.assign(output() ?? {}, { latencyMs: int(60) - 30 }),
    () => keys.send([pick([0x90, 0x90, 0x80]), 60 + int(3), 100]),
    () => pick(aborts)?.abort(),
    () => pick([steady.endpoint, device]).setProperty("advanceScheduleTimeMs", pick([0, 20, 50])),
    () => flaky.endpoint.setProperty("offline", !flaky.endpoint.offline),
    () => player()?.[pick(["pause", "resume", "resume", "stop"])](),
    () => player()?.seek(int(150)),
    () => player()?.setSpeed(0.5 + int(3)),
    () => player()?.setTranspose(int(3)),
    () => player()?.mute(int(2), int(2) === 1),
    () => player()?.setLoop(int(2) === 1),
    () => player()?.queue(song(), { when: "loopEnd" }),
    async () => {
      const path = { from: pick([keys.endpoint, "Loopback"]), to: destination() };
      others.push(await client().createThru({ ...path, delayMs: pick([0, 15]), transpose: int(2) }));
    },
    async (to = output()) => to && others.push(await client().sendClock(to, { bpm: 300 })),
    () => pick(others)?.close(),
  ];
}

test.each([1, 2, 3, 4, 5, 6])(
  "overlapping calls drawn from seed %d all settle, and closing leaves nothing held or queued",
  async (seed) => {
    const { midi, errors } = context;
    const random = seeded(seed);
    const int = (below) => Math.floor(random() * below);
    const studio = await openStudio(midi);
    const clients = [midi.createClient("Plug-in")];
    const actions = actionsOn(midi, studio, clients, int);
    const calls = [];
    for (let step = 0; step < STEPS; step++) {
      calls.push(Promise.try(actions[int(actions.length)]).catch((error) => errors.push(error)));
      if (int(2)) await (int(2) ? Bun.sleep(int(6)) : undefined);
    }
    await Promise.all([studio.keys, ...clients].map((owner) => owner.close()));
    await Promise.all(calls);
    await until(() => studio.held.size === 0);
    await until(() => midi.stats().queued.scheduler + midi.stats().queued.midi === 0);
    expect(midi.stats().written).toBeGreaterThan(20);
    const unfair = errors.splice(0).filter((error) => !(error instanceof MidiError && FAIR_CODES.includes(error.code)));
    expect(unfair).toEqual([]);
  },
);
