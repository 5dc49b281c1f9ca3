// Makes each call twice: on the real engine, and on the model.
import * as fc from "fast-check";
import { SequenceBuilder } from "../../src";
import { CONTROLLER, Listener } from "./listener";
import { Model, NOTICE_MS, PEDAL, PlayerModel } from "./model";
import { KEYBOARDS, SYNTHS } from "./studio";
import { STALL_MS, World } from "./world";

/** All on one channel, so that the senders keep meeting. */
const KEYS = [60, 61, PEDAL];
/** Two outputs share the first synth, one goes to both, and the last keeps its notes. */
const OUTPUTS = [{ to: [0] }, { to: [0] }, { to: [0, 1] }, { to: [0], releaseNotes: false }];
const THRU_DELAYS_MS = [0, 9];
const BYTE_MS = 1000 / 3125;
const MESSAGE_MS = 1000 / 8000;

const index = (count) => fc.nat(count - 1);
const ms = fc.oneof(fc.constantFrom(0, 0, 0.1, 1), fc.nat(16), fc.nat(80));
const key = fc.constantFrom(...KEYS);
const output = fc.constantFrom(0, 0, 0, 1, 1, 2, 3);
const signal = index(4);
const latencyMs = fc.constantFrom(0, 5, 30, -20);
const two = index(2);
const ACTIONS = {
  note: [12, { output, key, aheadMs: ms, lengthMs: ms, signal, endFirst: fc.boolean() }],
  noteAroundLatency: [2, { output, key, aheadMs: ms, lengthMs: ms, signal, latencyMs }],
  press: [6, { output, key }],
  controller: [2, { output, aheadMs: ms, signal }],
  burst: [1, { output, aheadMs: ms, signal }],
  dump: [2, { output, lengths: fc.array(fc.constantFrom(8, 70, 200), { minLength: 1, maxLength: 3 }), signal }],
  abort: [5, { signal }],
  clear: [2, { output }],
  close: [1, { output }],
  panic: [2, { output }],
  latency: [2, { output, latencyMs }],
  key: [6, { keyboard: two, key }],
  closeThru: [1, { keyboard: two }],
  unplugKeyboard: [1, { keyboard: two }],
  seek: [2, { player: two, toMs: fc.nat(300) }],
  pause: [1, { player: two }],
  resume: [2, { player: two }],
  mute: [2, { player: two, track: two }],
  stop: [1, { player: two }],
  block: [2, { thread: fc.constantFrom("main", "scheduler", "midi"), forMs: fc.nat(40) }],
  stall: [1, {}],
  unplug: [1, { synth: two, forMs: fc.nat(40) }],
};
const action = fc.oneof(
  ...Object.entries(ACTIONS).map(([type, [weight, fields]]) => ({
    weight,
    arbitrary: fc.record({ afterMs: fc.oneof(fc.constant(0), fc.nat(6), ms), type: fc.constant(type), ...fields }),
  })),
);
/** How a sender sends: as bytes, or as packets of one protocol on one group. */
const form = fc.option(
  fc.record({ protocol: fc.constantFrom("midi1", "midi2", "midi2"), group: fc.constantFrom(0, 0, 1, 15) }),
  { nil: undefined, freq: 4 },
);
const formsFor = (senders) => fc.array(form, { minLength: senders, maxLength: senders });
const carriage = fc.constantFrom("bytes", "packets", "midi1", "midi2");
const packets = fc.record({
  outputs: formsFor(OUTPUTS.length),
  keyboards: formsFor(2),
  players: formsFor(2),
  synths: fc.tuple(carriage, carriage),
});
const ONLY_BYTES = { outputs: [], keyboards: [], players: [], synths: ["bytes", "bytes"] };

export const scenarios = fc.record({
  forms: fc.option(packets, { nil: undefined, freq: 2 }),
  actions: fc.array(action, { maxLength: 30, size: "max" }),
  players: fc.nat(2),
  seed: fc.noShrink(fc.nat()),
});

const beginning = (key, id) => (key === PEDAL ? [0xb0, 64, id] : [0x90, key, id]);
const ending = (key) => (key === PEDAL ? [0xb0, 64, 0] : [0x80, key, 0]);

function packetOf({ protocol, group }, [status, data1, data2]) {
  const head = (group << 24) | (status << 16) | (data1 << 8);
  return protocol === "midi1" ? [0x2000_0000 | head | data2] : [0x4000_0000 | head, (data2 << 25) >>> 0];
}

function send({ port, form }, bytes, options = undefined) {
  if (form) port.sendUmp(packetOf(form, bytes), options);
  else port.send(bytes, options);
}

/** A millisecond is a tick. Ids from 112 up are the players'. */
function songFor(player, form) {
  const notes = KEYS.flatMap((key, voice) =>
    Array.from({ length: 8 }, (_, step) => {
      const ms = 5 + step * (61 + 7 * player) + 13 * voice;
      return { track: key === 61 ? 1 : 0, key, id: 112 + 8 * player + step, ms, endMs: ms + 15 + 4 * step };
    }),
  );
  const builder = new SequenceBuilder({ ticksPerBeat: 500 }).addMessage([0xb1, 1, 0], { beat: 120 });
  const add = (bytes, place) =>
    form ? builder.addUmp(packetOf(form, bytes), place) : builder.addMessage(bytes, place);
  for (const { track, key, id, ms, endMs } of notes) {
    add(beginning(key, id), { track, beat: ms / 500 });
    add(ending(key), { track, beat: endMs / 500 });
  }
  return { notes, sequence: builder.build() };
}

class Scenario {
  models: Model[];
  listeners: Listener[];
  outputs = [];
  thrus = [];
  players = [];
  signals = [];
  promises = [];
  #lastId = 63;
  #calls = 0;

  constructor(
    readonly world: World,
    readonly forms,
  ) {
    this.models = forms.synths.map((carries) => new Model(carries === "bytes" ? 1 : 16));
    this.listeners = SYNTHS.map((name, index) => new Listener(name, this.models[index], forms.synths[index]));
    for (const [index, name] of SYNTHS.entries()) world.studio.carries[name] = forms.synths[index];
  }

  async setUp(playerCount) {
    const { midi } = this.world;
    // A port that is closed while it is away can never be sent the note-offs that it missed.
    for (const synth of SYNTHS) await midi.openOutput(synth);
    for (const { to, releaseNotes } of OUTPUTS) {
      const port = await midi.openOutput(SYNTHS[to[0]], { releaseNotes });
      for (const other of to.slice(1)) await port.connect(SYNTHS[other]);
      const form = this.forms.outputs[this.outputs.length];
      this.outputs.push({ port, form, to, keeps: releaseNotes === false, order: {}, pressed: new Map(), isSent: true });
    }
    for (const [index, delayMs] of THRU_DELAYS_MS.entries()) {
      const port = await midi.createThru({ from: KEYBOARDS[index], to: SYNTHS[0], delayMs });
      this.thrus.push({ port, form: this.forms.keyboards[index], to: [0], delayMs, order: {}, pressed: new Map() });
    }
    this.start = Math.ceil(this.world.time) + 20;
    for (let index = 0; index < playerCount; index++) {
      const { notes, sequence } = songFor(index, this.forms.players[index]);
      const port = await midi.play(sequence, await midi.openOutput(SYNTHS[0]), { at: this.start });
      this.players.push({
        port,
        model: new PlayerModel(this.models[0], notes, this.start, this.forms.players[index]),
        muted: [],
      });
    }
  }

  /** Gives each action its time. What the threads and cables will do is known to the model beforehand. */
  plan(actions) {
    let time = this.start;
    const steps = actions.flatMap((action) => {
      time += action.afterMs;
      const step = { ...action, time };
      if (action.type === "block" && action.thread === "main") time += action.forMs;
      else if (action.type === "block") for (const model of this.models) model.holdUp(time, action.forMs);
      if (action.type === "stall") time += 2 * STALL_MS;
      const isPlayers = ({ sender }) => sender instanceof PlayerModel;
      if (action.type === "stall")
        for (const model of this.models) model.upset(step.time, time + 2 * NOTICE_MS, isPlayers);
      if (action.type !== "unplug") return step;
      this.models[action.synth].upset(time, time + action.forMs + 5, () => true);
      return [step, { type: "replug", synth: action.synth, time: time + action.forMs + 5 }];
    });
    return steps.sort((a, b) => a.time - b.time);
  }

  note({ output, key, aheadMs, lengthMs, signal, endFirst }, now, between = () => {}) {
    const sender = this.outputs[output];
    const at = now + aheadMs;
    const { signal: abortable, sounds } = this.#signal(signal);
    if (!this.#hasRoom(sender, key, now)) return;
    const id = ++this.#lastId;
    const calls = [
      () => send(sender, beginning(key, id), { at, signal: abortable }),
      () => send(sender, ending(key), { at: at + lengthMs, signal: abortable }),
    ];
    // An end that comes first would be taken for that of any other note.
    const isAlone = this.#soundsOf(sender).every((sound) => sound.key !== key);
    const isInTime = at + lengthMs - sender.port.latencyMs > this.models[0].deadline(now);
    if (endFirst && isAlone && isInTime && lengthMs > 0) calls.reverse();
    sounds.push(...this.#expect(sender, now, { key, id }, at, at + lengthMs));
    for (const call of [calls[0], between, calls[1]]) call();
  }

  noteAroundLatency(action, now) {
    this.note(action, now, () => this.latency(action, now));
  }

  /** Presses a key now, or lets it go. */
  press({ output, key }, now) {
    const sender = this.outputs[output];
    this.#toggle(sender, key, now, -Infinity, (bytes) => send(sender, bytes));
  }

  key({ keyboard, key }, now) {
    const sender = this.thrus[keyboard];
    this.#toggle(sender, key, now, now + sender.delayMs, (bytes) =>
      sender.form
        ? this.world.arriveAsPacket(KEYBOARDS[keyboard], packetOf(sender.form, bytes))
        : this.world.arrive(KEYBOARDS[keyboard], bytes),
    );
  }

  controller({ output, aheadMs, signal }, now) {
    const sender = this.outputs[output];
    const id = ++this.#lastId;
    const { signal: abortable, sounds } = this.#signal(signal);
    send(sender, [0xb0, CONTROLLER, id], { at: now + aheadMs, signal: abortable });
    sounds.push(...this.#expect(sender, now, { key: "controller", id }, now + aheadMs));
  }

  burst({ output, signal }, now) {
    const sender = this.outputs[output];
    for (let count = 0; count < 400; count++) send(sender, [0xb1, 1, 1], { signal: this.#signal(signal).signal });
    for (const synth of sender.to) this.models[synth].holdUp(now, 400 * MESSAGE_MS);
  }

  dump({ output, lengths, signal }, now) {
    const sender = this.outputs[output];
    const { signal: abortable, sounds } = this.#signal(signal);
    const bank = lengths.map((length) => {
      const id = ++this.#lastId & 127;
      const bytes = [0xf0, 0x7d, id, ...Array.from({ length: length - 4 }, (_, index) => index & 127), 0xf7];
      sounds.push(...this.#expect(sender, now, { key: "sysex", id, bytes }, -Infinity));
      for (const synth of sender.to) this.models[synth].holdUp(now, length * BYTE_MS);
      return bytes;
    });
    this.promises.push(sender.port.sendSysex(bank.flat(), { signal: abortable }).catch(() => {}));
  }

  abort({ signal }, now) {
    const { controller, sounds } = this.#signal(signal);
    controller?.abort();
    this.signals[signal] = undefined;
    for (const sound of controller ? sounds : []) sound.model.withdraw([sound], [now, now]);
    for (const sound of sounds) if (sound.isLeft) sound.end[1] = Infinity;
  }

  clear({ output }, now) {
    this.#takeAway(this.outputs[output], now, (sound) => sound.model.withdraw([sound], [now, now]));
    this.outputs[output].port.clear();
  }

  close({ output }, now) {
    const sender = this.outputs[output];
    this.#takeAway(sender, now, (sound) => sound.model.close([sound], now));
    // Closing also gives up the dumps that are under way.
    for (const sound of this.#soundsOf(sender)) if (sound.bytes) sound.model.withdraw([sound], [now, now]);
    sender.isGone = true;
    this.promises.push(sender.port.close());
  }

  panic({ output }, now) {
    this.outputs[output].port.panic();
    for (const synth of this.outputs[output].to) this.models[synth].panic(now);
  }

  latency({ output, latencyMs }, now) {
    const sender = this.outputs[output];
    for (const model of sender.to.map((synth) => this.models[synth])) {
      const sounds = this.#soundsOf(sender).filter((sound) => sound.model === model);
      model.advance(sounds, now, latencyMs - sender.port.latencyMs);
    }
    sender.port.latencyMs = latencyMs;
    sender.order = {};
  }

  closeThru({ keyboard }, now) {
    const sender = this.thrus[keyboard];
    this.models[0].withdraw(this.#soundsOf(sender), [now, now]);
    sender.isGone = true;
    this.promises.push(sender.port.close());
  }

  unplugKeyboard({ keyboard }, now) {
    const sender = this.thrus[keyboard];
    for (const sound of this.#soundsOf(sender)) sound.model.endBy(sound, this.#throughThru(sender, now));
    sender.isUnplugged = true;
    this.promises.push(this.world.setPlugged(KEYBOARDS[keyboard], false));
  }

  seek({ player, toMs }, now) {
    this.#command(player, "seek", now, toMs);
  }

  pause({ player }, now) {
    this.#command(player, "pause", now);
  }

  resume({ player }, now) {
    this.#command(player, "resume", now);
  }

  mute({ player, track }, now) {
    const { port, model, muted } = this.players[player];
    muted[track] = !muted[track];
    model.mute(now, track);
    this.promises.push(port.mute(track, muted[track]));
  }

  stop({ player }, now) {
    this.#command(player, "stop", now);
    this.players[player].isGone = true;
  }

  block({ thread, forMs }, now) {
    const blocked = this.world.threads[thread];
    blocked.blockedUntil = Math.max(blocked.blockedUntil, now + forMs);
  }

  stall(_, now) {
    this.world.time = now + 2 * STALL_MS;
    for (const { model } of this.players) model.chase(this.world.time);
  }

  unplug({ synth }) {
    this.promises.push(this.world.setPlugged(SYNTHS[synth], false).then(() => {}));
  }

  replug({ synth }, now) {
    if (synth === 0) for (const { model } of this.players) model.chase(now);
    this.promises.push(this.world.setPlugged(SYNTHS[synth], true));
  }

  /** False if what the step is about is closed, or was never there. */
  canTake({ type, output, keyboard, player }) {
    if (output !== undefined) return !this.outputs[output].isGone;
    if (keyboard !== undefined)
      return !this.thrus[keyboard].isGone && !(this.thrus[keyboard].isUnplugged && type !== "closeThru");
    return player === undefined || (player < this.players.length && !this.players[player].isGone);
  }

  #command(index, name, now, ...args) {
    const { port, model } = this.players[index];
    model[name](now, ...args);
    this.promises.push(port[name](...args));
  }

  #toggle(sender, key, now, at, send) {
    const pressed = sender.pressed.get(key);
    sender.pressed.delete(key);
    if (pressed) {
      send(ending(key));
      for (const sound of pressed) {
        sound.ownEnd = sender.isSent ? [now, now] : this.#throughThru(sender, now);
        if (sender.keeps && sound.end[1] === Infinity) sound.end = [Math.min(sound.end[0], now), now];
        else sound.model.endBy(sound, sound.ownEnd);
      }
    } else if (this.#hasRoom(sender, key, now)) {
      send(beginning(key, ++this.#lastId));
      sender.pressed.set(key, this.#expect(sender, now, { key, id: this.#lastId }, at, Infinity));
    }
  }

  /** A delay counts from when the MIDI worker gets to read the key. */
  #throughThru({ delayMs }, now) {
    return [now + delayMs, this.models[0].deadline(now) + delayMs];
  }

  #expect(sender, now, fields, at, endAt) {
    const latencyMs = sender.port.latencyMs ?? 0;
    const span = (time) => [Math.max(now, time - latencyMs), Math.max(now, time - latencyMs)];
    const rank = [span(at)[0], ++this.#calls];
    return sender.to.map((synth) => {
      const model = this.models[synth];
      const start = sender.isSent ? span(at) : this.#throughThru(sender, now);
      const end = endAt === undefined ? undefined : span(endAt);
      const sound = {
        ...fields,
        model,
        sender,
        isSent: sender.isSent,
        sentAt: now,
        start,
        end,
        ownEnd: end,
        order: sender.order,
        rank,
      };
      // A key that is played just after a panic may overtake it.
      if (!sender.isSent && now <= model.deadline(model.panickedAt))
        Object.assign(sound, { optional: true, end: [now, Infinity] });
      return model.add(sound);
    });
  }

  #takeAway(sender, now, withdraw) {
    for (const sound of this.#soundsOf(sender)) {
      const mayBeLeftSounding = sender.keeps && sound.end && sound.model.deadline(sound.end[1]) >= now;
      withdraw(sound);
      if (mayBeLeftSounding) Object.assign(sound, { end: [sound.end[0], Infinity], isLeft: true });
    }
  }

  /** The engine remembers four notes of one sender on one key. */
  #hasRoom(sender, key, now) {
    const isOpen = (sound) => sound.key === key && sound.model.deadline(sound.end[1]) >= now;
    return this.#soundsOf(sender).filter(isOpen).length < 4;
  }

  #soundsOf(sender) {
    return this.models.flatMap(({ sounds }) => sounds.filter((sound) => sound.sender === sender));
  }

  /** Signal 0 is none. */
  #signal(index) {
    const controller = index === 0 ? undefined : new AbortController();
    this.signals[index] ??= { controller, signal: controller?.signal, sounds: [] };
    return this.signals[index];
  }
}

/** Throws at the first fault. Gives how many sounds were heard. */
export async function runScenario({ actions, players, seed, forms = ONLY_BYTES }) {
  await using world = await World.open({ seed, ringSlots: 32 });
  const scenario = new Scenario(world, forms);
  const { listeners, models } = scenario;
  await world.until(scenario.setUp(players));
  const faults = [];
  const hearing = (method) => (synth, data) => {
    // The engine would take a throw for the port's own failure.
    try {
      listeners[SYNTHS.indexOf(synth)][method](data, world.time);
    } catch (fault) {
      faults.push(fault);
    }
  };
  world.studio.onWrite = hearing("hear");
  world.studio.onPacket = hearing("hearPacket");
  world.studio.onClose = (synth) => listeners[SYNTHS.indexOf(synth)].unplugged();
  world.afterTurn = () => {
    if (faults.length > 0) throw faults[0];
    for (const listener of listeners) listener.check(world.time);
  };
  try {
    for (const step of scenario.plan(actions)) {
      if (step.time > world.time) await world.run(step.time - world.time);
      if (scenario.canTake(step)) scenario[step.type](step, world.time);
    }
    await world.run(120);
    for (const player of scenario.players.keys())
      if (scenario.canTake({ player })) scenario.stop({ player }, world.time);
    for (const keyboard of scenario.thrus.keys())
      if (!scenario.thrus[keyboard].isGone) scenario.closeThru({ keyboard }, world.time);
    for (const output of scenario.outputs.keys())
      if (scenario.canTake({ output })) scenario.close({ output }, world.time);
    await world.until(Promise.all(scenario.promises));
    await world.run(Math.max(...models.map((model) => model.deadline(world.time))) + 1 - world.time);
    world.afterTurn();
  } finally {
    world.afterTurn = world.studio.onWrite = world.studio.onPacket = () => {};
  }
  const causes = { offline: "unplug", stalled: "stall" };
  const unexpected = world.errors.filter(({ code }) => !actions.some(({ type }) => type === causes[code]));
  if (unexpected.length > 0) throw unexpected[0];
  if (world.holds > 0) throw new Error(`All is closed, but ${world.holds} holds keep the process alive`);
  return models.flatMap(({ sounds }) => sounds).filter(({ heard }) => heard).length;
}
