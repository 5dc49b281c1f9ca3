import { fromHex, toHex } from "../support/hex";

/** Random playing on three channels, with every kind of message that the journal protects. Ends all its notes. */
export function* performance(random: () => number, steps: number) {
  const pick = (count: number) => Math.floor(random() * count);
  const held = new Set<number>();
  for (let step = 0; step < steps; step++) {
    const channel = [0, 1, 9][pick(3)];
    const control = (controller, value = pick(128)) => [0xb0 | channel, controller, value];
    const select = () => (pick(2) ? [control(101, 0), control(100, pick(3))] : [control(99, 1), control(98, pick(3))]);
    const note = 60 + pick(12);
    const strike = () => {
      const wasHeld = held.delete(channel * 128 + note);
      if (!wasHeld) held.add(channel * 128 + note);
      return [wasHeld ? [(pick(2) ? 0x80 : 0x90) | channel, note, 0] : [0x90 | channel, note, 1 + pick(127)]];
    };
    const rare = [
      () => [control(123, 0)],
      () => [control(121, 0)],
      () => [control(0, pick(3)), control(32, pick(3)), [0xc0 | channel, pick(4)]],
      () => [control(0, pick(3))],
      () => [[0xc0 | channel, pick(4)]],
      () => [...select(), control(6, pick(3)), control(38, pick(3))],
      () => [...select(), control(6, pick(3)), control(101, 127), control(100, 127)],
      () => [...select(), control(6, 64), control(96, 0), control(96, 0), control(97, 0)],
    ];
    const kinds = [
      strike,
      strike,
      strike,
      () => [control([1, 7, 10, 11, 74, 91][pick(6)])],
      () => [control(64, pick(2) * 127)],
      () => [[0xe0 | channel, pick(128), pick(128)]],
      () => [[0xd0 | channel, pick(128)]],
      () => [[0xa0 | channel, note, pick(128)]],
      rare[pick(rare.length)],
    ];
    yield kinds[pick(kinds.length)]().map(toHex);
  }
  for (const key of held) yield [toHex([0x80 | (key >> 7), key & 127, 0])];
}

/** What an instrument would be left with. It shares no code with the journal. */
export function stateAfter(messages: readonly string[]) {
  const state: Record<string, unknown> = {};
  const selected = {};
  for (const [status, first, second] of messages.map(fromHex)) {
    const channel = status & 15;
    const set = (name, value) => {
      state[`${channel} ${name}`] = value;
    };
    const get = (name) => state[`${channel} ${name}`];
    const clear = (names: RegExp) => {
      for (const key in state) if (key.startsWith(`${channel} `) && names.test(key)) delete state[key];
    };
    const kind = status >> 4;
    if (kind === 9 && second > 0) set(`note ${first}`, true);
    else if (kind === 8 || kind === 9) clear(new RegExp(` note ${first}$`));
    else if (kind === 0xa) set(`key pressure ${first}`, second);
    else if (kind === 0xc) set("program", [get("cc 0") ?? 0, get("cc 32") ?? 0, first]);
    else if (kind === 0xd) set("pressure", first);
    else if (kind === 0xe) set("bend", first + 128 * second);
    else if (kind !== 0xb) continue;
    else if (first === 123) clear(/ note /);
    else if (first === 121) clear(/pressure|bend|selected| cc (1|11|64)$/);
    else if (first === 99 || first === 101) selected[channel] = `${first} ${second}`;
    else if (first === 100 && second === 127) clear(/selected/);
    else if (first === 98 || first === 100) set("selected", `parameter ${selected[channel]} ${second}`);
    else if (first === 6) set(get("selected"), second * 128);
    else if (first === 38) set(get("selected"), (get(get("selected")) & ~127) + second);
    else if (first === 96 || first === 97) set(get("selected"), get(get("selected")) + (first === 96 ? 1 : -1));
    else set(`cc ${first}`, second);
    // Bank 0 is where an instrument starts.
    for (const bank of ["cc 0", "cc 32"]) if (get(bank) === 0) clear(new RegExp(` ${bank}$`));
  }
  return state;
}
