import type { EventTable } from "./event-table.js";

/** The next tick of a track that has no events left. */
export const NEVER = 0x7fffffff;

/**
 * Fills the table's ticks, tracks and words from tracks that lie one after another, each in time order.
 *
 * The tracks' next ticks meet in a knock-out tournament, and the lower track wins a tie. Node 1 holds the
 * winner, node `n` has the children `2n` and `2n + 1`, and the tracks are the leaves. This is most of the
 * cost of reading a file, so matches are decided by masks: as branches, half would be mispredicted.
 */
export function mergeTracks(
  ticks: Int32Array,
  words: Uint32Array,
  trackEnds: readonly number[],
  table: EventTable,
): void {
  const { count, ticks: mergedTicks, words: mergedWords, tracks: mergedTracks } = table;
  const leaves = 1 << (32 - Math.clz32(trackEnds.length - 1));
  const cursors = new Int32Array(leaves);
  const nodeTicks = new Int32Array(leaves * 2).fill(NEVER);
  const nodeTracks = new Int32Array(leaves * 2);
  for (let track = 0; track < trackEnds.length; track++) {
    cursors[track] = track === 0 ? 0 : trackEnds[track - 1]!;
    nodeTicks[leaves + track] = ticks[cursors[track]!]!;
    nodeTracks[leaves + track] = track;
  }
  for (let node = leaves - 1; node > 0; node--) {
    const winner = nodeTicks[node * 2]! <= nodeTicks[node * 2 + 1]! ? node * 2 : node * 2 + 1;
    nodeTicks[node] = nodeTicks[winner]!;
    nodeTracks[node] = nodeTracks[winner]!;
  }

  let tick = nodeTicks[1]!;
  let track = nodeTracks[1]!;
  for (let merged = 0; merged < count; ) {
    const winningTick = tick;
    const end = trackEnds[track]!;
    let cursor = cursors[track]!;
    do {
      mergedTicks[merged] = tick;
      mergedTracks[merged] = track;
      mergedWords[merged++] = words[cursor++]!;
      tick = cursor < end ? ticks[cursor]! : NEVER;
    } while (tick === winningTick);
    cursors[track] = cursor;

    nodeTicks[leaves + track] = tick;
    for (let node = leaves + track; node > 1; node >>= 1) {
      const rivalTick = nodeTicks[node ^ 1]!;
      // All ones if the rival is earlier, or level and on the left.
      const rivalWins = (rivalTick - tick - (node & 1)) >> 31;
      tick ^= (tick ^ rivalTick) & rivalWins;
      track ^= (track ^ nodeTracks[node ^ 1]!) & rivalWins;
      nodeTicks[node >> 1] = tick;
      nodeTracks[node >> 1] = track;
    }
  }
}
