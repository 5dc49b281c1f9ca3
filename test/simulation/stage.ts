// A fresh world for each test of a file, and short ways to use it.
import { afterEach, beforeEach } from "bun:test";
import { World } from "./world";

export let world: World;
export let start: number;

export function useWorld() {
  beforeEach(async () => {
    world = await World.open();
  });
  afterEach(() => world[Symbol.asyncDispose]());
}

/** Times in a test count from the last call of this. */
export async function open(...synths) {
  const outputs = [];
  for (const synth of synths) outputs.push(await world.until(world.midi.openOutput(`Synth ${synth}`)));
  start = Math.ceil(world.time) + 5;
  await runTo(0);
  return outputs;
}
export const runTo = (ms) => world.run(start + ms - world.time);
export const at = (ms, options = {}) => ({ at: start + ms, ...options });
/** To the millisecond, and without what a panic sends to the other channels. */
export const heard = (synth = "A") =>
  world.studio
    .take(`Synth ${synth}`)
    .filter(([, hex]) => !/^b[1-9a-f]/.test(hex))
    .map(([time, hex]) => `${Math.floor(time - start)} ${hex.slice(0, 6)}`);
export const play = (builder, output, options = {}) =>
  world.until(world.midi.play(builder.build(), output, { ...at(20), ...options }));
