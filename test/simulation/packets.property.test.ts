import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { SequenceBuilder } from "../../src";
import { wordCountOf } from "../../src/message/ump/packet";
import { checkWholeMessages } from "../../src/message/wire";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { KEYBOARDS, SYNTHS } from "./studio";
import { World } from "./world";

const word = fc.noBias(fc.nat(0xffff_ffff));
const value = fc.oneof(word, fc.constantFrom(0, 0x8000_0000, 0xffff_ffff));
/** Few groups, channels and numbers, so that packets keep meeting. Any bit may still be set. */
const likelyHead = fc
  .tuple(
    fc.constantFrom(1, 2, 2, 3, 4, 4, 4, 4),
    fc.constantFrom(0, 0, 7),
    fc.oneof(fc.nat(15), fc.constantFrom(8, 9, 9, 11)),
    fc.constantFrom(0, 1, 6),
    fc.oneof(fc.constantFrom(60, 64), fc.constantFrom(0, 1, 6, 38, 100, 101, 121, 123), fc.nat(255)),
    fc.oneof(fc.constantFrom(0, 3, 74, 127), fc.nat(255)),
  )
  .map(
    ([type, group, opcode, channel, byte2, byte3]) =>
      (type << 28) | (group << 24) | (opcode << 20) | (channel << 16) | (byte2 << 8) | byte3,
  );
const packet = fc
  .tuple(fc.oneof({ weight: 5, arbitrary: likelyHead }, { weight: 1, arbitrary: word }), value, word, word)
  .map((words) => words.slice(0, wordCountOf(words[0])))
  // Such words are refused, as bytes that were meant for `send`.
  .filter(([head]) => head > 0xff);
const packets = fc.array(packet, { maxLength: 40, size: "max" });

/** A synth that keeps one voice for each key, and knows the messages that end them all. */
class Synth {
  bytes = [];
  down = new Set();

  hearPacket([head, value]) {
    const [type, status, data1] = [head >>> 28, (head >>> 16) & 255, (head >>> 8) & 127];
    const data2 = type === 4 ? value >>> 25 || Number(status >> 4 === 9) : head & 127;
    if (status >= 0xf0 ? type === 1 : type === 2 || type === 4) this.#hear((head >>> 24) & 15, status, data1, data2);
  }

  hearBytes(bytes) {
    this.bytes.push(...bytes);
    this.#hear(0, ...bytes);
  }

  #hear(group, status, data1, data2) {
    const channel = `${group} ${status & 15} `;
    const set = (key, isDown) => (isDown ? this.down.add(channel + key) : this.down.delete(channel + key));
    const end = (prefix) => {
      for (const key of this.down) if (key.startsWith(prefix)) this.down.delete(key);
    };
    if (status === 0xff) end(`${group} `);
    if (status >> 4 === 8 || status >> 4 === 9) set(`note ${data1}`, status >> 4 === 9 && data2 > 0);
    if (status >> 4 !== 11) return;
    if (data1 === 64) set("pedal", data2 >= 64);
    if (data1 === 121) set("pedal", false);
    if (data1 === 120 || data1 >= 123) end(`${channel}note`);
  }
}

const SENDERS = {
  async sendUmp(world, output, sent) {
    for (const words of sent) output.sendUmp(words);
    await world.run(30);
  },
  async thru(world, output, sent, transpose) {
    const thru = await world.until(world.midi.createThru({ from: KEYBOARDS[0], to: output, transpose }));
    for (const words of sent) world.arriveAsPacket(KEYBOARDS[0], words);
    await world.run(30);
    await world.until(thru.close());
  },
  async player(world, output, sent, transpose, toMs) {
    const song = new SequenceBuilder({ ticksPerBeat: 500 }).addMessage([0xbf, 7, 1], { beat: 1 });
    // A sequence refuses utility and stream packets, and a piece of a long message.
    const whole = sent.filter(([head]) => ![0, 3, 5, 13, 15].includes(head >>> 28));
    for (const [index, words] of whole.entries()) song.addUmp(words, { beat: index / 500, track: index % 2 });
    const player = await world.until(world.midi.play(song.build(), output));
    for (const command of [() => player.setTranspose(transpose), () => player.mute(1), () => player.seek(toMs)]) {
      await world.run(12);
      await world.until(command());
    }
    await world.until(player.stop());
  },
};

test(
  "whatever packets are sent, in any way and to any port, the stream is well formed and no note is left sounding",
  async () => {
    const options = fuzzing(300);
    const cases = fc.record({
      sent: packets,
      sender: fc.constantFrom(...Object.keys(SENDERS)),
      carries: fc.constantFrom("bytes", "packets", "midi1", "midi2"),
      mpe: fc.constantFrom(false, false, { members: 2 }, { side: "upper" }),
      transpose: fc.constantFrom(0, 4, -70),
      toMs: fc.nat(40),
    });
    let sounded = 0;
    const property = fc.asyncProperty(cases, async ({ sent, sender, carries, mpe, transpose, toMs }) => {
      await using world = await World.open({ ringSlots: 32 });
      const synth = new Synth();
      world.studio.carries[SYNTHS[0]] = carries;
      world.studio.onWrite = (_, bytes) => synth.hearBytes(bytes);
      world.studio.onPacket = (_, words) => synth.hearPacket(words);
      world.afterTurn = () => {
        sounded += synth.down.size > 0;
      };
      const output = await world.until(world.midi.openOutput(SYNTHS[0], { mpe }));
      await SENDERS[sender](world, output, sent, transpose, toMs);
      await world.until(output.close());
      checkWholeMessages(synth.bytes);
      expect([...synth.down]).toEqual([]);
      expect(world.errors.map(({ code }) => code)).toEqual(
        world.midi.stats().untranslated > 0 ? ["invalid-message"] : [],
      );
      expect(world.holds).toBe(0);
    });
    await fc.assert(property, options);
    expect(sounded).toBeGreaterThan(options.numRuns);
  },
  NO_TIME_LIMIT,
);

test(
  "Loopback returns any packets as they were sent",
  async () => {
    const property = fc.asyncProperty(packets, async (sent) => {
      await using world = await World.open({ ringSlots: 32 });
      const input = await world.until(world.midi.openInput("Loopback"));
      const output = await world.until(world.midi.openOutput("Loopback"));
      const heard = [];
      input.on("ump", ({ words }) => heard.push([...words]));
      output.sendUmp(sent.flat());
      await world.until(output.drain());
      expect(heard).toEqual(sent);
    });
    await fc.assert(property, fuzzing(100));
  },
  NO_TIME_LIMIT,
);
