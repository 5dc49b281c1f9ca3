// A synth that holds every byte it is sent against the model, and throws at the first fault.
import { type Model, PEDAL, PlayerModel } from "./model";

export const CONTROLLER = 16;
const ALL_SOUND_OFF = 120;
/** The model counts in whole calls, the workers in readings of the clock. */
const ROUNDING_MS = 1e-6;

const describe = ({ key, id, start, end }) => `${key}/${id} [${start}]${end ? ` to [${end}]` : ""}`;

class Key {
  /** Since the last end, which silences them all. */
  sounding = [];
  heard = [];
  /** Beginnings less ends. Some synths keep a voice for each beginning. */
  voices = 0;
  strayEnds = 0;

  constructor(
    readonly name,
    readonly group,
  ) {}
}

export class Listener {
  #keys = new Map();
  #lastInOrder = new Map();
  #sysex;
  #packet = { group: 0, protocol: undefined };

  constructor(
    readonly name,
    readonly model: Model,
    readonly carries = "bytes",
  ) {}

  /** Reads a packet as the bytes that say the same, and goes on as the group that it is for. */
  hearPacket([head, value], now) {
    const [type, group, status, data1] = [head >>> 28, (head >>> 24) & 15, (head >>> 16) & 255, (head >>> 8) & 127];
    this.#packet = { group, protocol: type === 4 ? "midi2" : "midi1" };
    if (type !== 3) return this.hear([status, data1, type === 4 ? value >>> 25 : head & 127], now);
    const data = [data1, head & 127, ...[24, 16, 8, 0].map((shift) => (value >>> shift) & 127)].slice(0, status & 15);
    const [opens, closes] = [status >> 4 <= 1, status >> 4 === 0 || status >> 4 === 3];
    this.hear([...(opens ? [0xf0] : []), ...data, ...(closes ? [0xf7] : [])], now);
  }

  hear(bytes, now) {
    const [status, data1, data2] = bytes;
    if (status >= 0xf8) return;
    if (status === 0xf0 || this.#sysex) return this.#hearSysex(bytes, now);
    if ((status & 15) !== 0) return;
    if (status === 0x90 && data2 > 0) this.#begin(data1, data2, now);
    else if (status === 0x80) this.#end(data1, now);
    else if (status === 0xb0 && data1 === 64 && data2 >= 64) this.#begin(PEDAL, data2, now);
    else if (status === 0xb0 && data1 === 64) this.#end(PEDAL, now);
    else if (status === 0xb0 && data1 === CONTROLLER) this.#identify("controller", data2, now);
    else if (status === 0xb0 && data1 === ALL_SOUND_OFF) this.#silence(now);
  }

  /** Call at every step. */
  check(now) {
    const { model } = this;
    for (const sound of model.sounds) {
      if (sound.heard || sound.start[1] > now || sound.optional) continue;
      if (model.deadline(sound.start[1]) < now && model.mustBegin(sound)) this.#fail("lost or late", sound, now);
    }
    for (const { heard, sounding, voices } of this.#keys.values()) {
      if (sounding.length === 0 && voices <= 0) continue;
      if (heard.every(({ end }) => model.deadline(end[1]) < now)) this.#fail("stuck", sounding[0] ?? heard.at(-1), now);
    }
  }

  #begin(name, id, now) {
    const key = this.#keyOf(name);
    const sounds = this.#identify(name, id, now);
    key.heard.push(...sounds);
    // If it could be either of two, it is as free to end as either.
    key.sounding.push(sounds.reduce((a, b) => (this.model.mayEndFrom(a) <= this.model.mayEndFrom(b) ? a : b)));
    if (name !== PEDAL) key.voices++;
  }

  #end(name, now) {
    const key = this.#keyOf(name);
    const isPanic = now <= this.model.deadline(this.model.panickedAt ?? -Infinity);
    if (key.heard.length > 0 && !isPanic && !key.heard.some((sound) => this.#isInFormOf(sound))) {
      // The end of a note that was skipped goes out as given, and a player chases a pedal that is up.
      const isLone = (sound) => this.model.mayBeLost(sound) || (name === PEDAL && sound.sender instanceof PlayerModel);
      if (!this.model.sounds.some((sound) => sound.key === name && isLone(sound) && this.#isInFormOf(sound)))
        this.#fail("ended in another protocol", key.heard.at(-1), now);
    }
    this.#checkNotCut(name, key, now);
    if (name === PEDAL || --key.voices >= 0) return;
    // The end of a note that was skipped in a stall goes out as given.
    const skipped = this.model.sounds.filter((sound) => sound.key === name && this.model.mayBeLost(sound));
    key.voices = 0;
    if (++key.strayEnds > skipped.length) this.#fail("ended twice", key.heard.at(-1) ?? { key: name }, now);
  }

  #silence(now) {
    for (const key of this.#keys.values()) {
      if (key.group !== this.#packet.group) continue;
      this.#checkNotCut(key.name, key, now);
      key.voices = 0;
    }
  }

  /** A sender's own end is meant for all that it has on that key. */
  #checkNotCut(name, key, now) {
    const { model } = this;
    for (const sound of key.sounding.splice(0)) {
      const own = model.sounds.filter(({ key, sender, end }) => key === name && sender === sound.sender && end);
      const endsIt = (other) =>
        other.ownEnd?.[0] <= now + ROUNDING_MS && model.deadline(other.ownEnd[1]) >= sound.start[0] && !other.forbidden;
      if (model.mayEndFrom(sound) > now + ROUNDING_MS && !own.some(endsIt)) this.#fail("cut", sound, now);
    }
  }

  #hearSysex(bytes, now) {
    if (bytes[0] === 0xf0 && !this.#sysex)
      this.#sysex = { sound: this.#identify("sysex", bytes[2], now)[0], bytes: [] };
    const { sound, bytes: sofar } = this.#sysex;
    sofar.push(...bytes);
    const isClosed = sofar.at(-1) === 0xf7;
    if (sofar.slice(0, -1).some((byte, index) => byte !== sound.bytes[index])) this.#fail("garbled", sound, now);
    if (isClosed && sofar.length < sound.bytes.length && this.model.mustBegin(sound)) this.#fail("cut", sound, now);
    if (isClosed) this.#sysex = undefined;
  }

  /** A synth that loses its cable loses the SysEx that was under way. */
  unplugged() {
    this.#sysex = undefined;
  }

  /** The sounds that this could be. A player may play one note twice. */
  #identify(key, id, now) {
    const named = this.model.sounds.filter((sound) => sound.key === key && sound.id === id);
    if (key !== "sysex" && named.length > 0 && !named.some((sound) => this.#isInFormOf(sound)))
      this.#fail("in the wrong form", named[0], now);
    const isDue = ({ start }) => start[0] <= now + ROUNDING_MS && now <= this.model.deadline(start[1]);
    const timely = named.filter((sound) => isDue(sound) && !sound.forbidden);
    const fresh = timely.find(({ heard }) => !heard);
    if (!fresh)
      this.#fail(timely.length > 0 ? "doubled" : "early, late or withdrawn", named.at(-1) ?? { key, id }, now);
    fresh.heard = true;
    if (timely.length > 1) for (const sound of timely) sound.optional = true;
    else this.#checkOrder(fresh, now);
    return timely;
  }

  /** Sounds that share an `order` come by their `rank`, unless the first was sent too late to get ahead. */
  #checkOrder(sound, now) {
    const { order, rank, sentAt = -Infinity } = sound;
    const last = this.#lastInOrder.get(order);
    if (!last || (rank[0] - last.rank[0] || rank[1] - last.rank[1]) >= 0) this.#lastInOrder.set(order, sound);
    else if (last.rank[1] > rank[1] || this.model.deadline(sentAt) < last.start[0]) this.#fail("reordered", sound, now);
  }

  #keyOf(name) {
    const { group } = this.#packet;
    return (
      this.#keys.get(`${group} ${name}`) ??
      this.#keys.set(`${group} ${name}`, new Key(name, group)).get(`${group} ${name}`)
    );
  }

  /** Whether what is being heard is on the group of the sound's sender, and in the protocol that the port gives it. */
  #isInFormOf({ sender: { form } }) {
    if (this.carries === "bytes") return true;
    const protocol = this.carries === "packets" ? (form?.protocol ?? "midi1") : this.carries;
    return this.#packet.group === (form?.group ?? 0) && this.#packet.protocol === protocol;
  }

  #fail(fault, sound, now) {
    throw new Error(`${this.name} at ${now.toFixed(3)}: ${fault}: ${describe(sound)}`);
  }
}
