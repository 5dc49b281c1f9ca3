import { expect, test } from "bun:test";
import { songOf } from "./files";

test.each([
  ["overlapping notes end in the order in which they began", ["0 903c40, 10 903c40, 20 803c00, 50 803c00"], [20, 40]],
  [
    "a lost note-off does not shift later notes",
    ["0 903c40, 10 903c40, 20 803c00, 100 903c40, 130 803c00"],
    [20, 10, 30],
  ],
  ["nor does one too many", ["0 903c40, 20 803c00, 30 803c00, 100 903c40, 130 803c00"], [20, 30]],
  [
    "a repeated note may start before the last one ends, on one tick",
    ["0 903c40, 20 903c40, 20 803c00, 50 803c00"],
    [20, 30],
  ],
  ["a note may have no length", ["0 903c40, 0 803c00, 10 903c40, 50 803c00"], [0, 40]],
  [
    "a note-off before its note-on, on one tick, does not take the next note's",
    ["0 803c00, 0 903c40, 100 903c40, 130 803c00, 200 903c40, 240 803c00"],
    [130, 30, 40],
  ],
  ["each track keeps its own note-offs", ["0 903c40, 50 803c00", "10 903c40, 20 803c00"], [50, 10]],
  ["a note with no note-off takes that of another track on its channel", ["0 903c40, 900 c000", "50 803c00"], [50]],
  ["but not one that ends a note there", ["0 903c40, 900 c000", "10 903c40, 50 803c00"], [900, 40]],
  ["All Notes Off ends those of its channel", ["0 903c40, 0 913c40, 10 b07b00, 30 813c00"], [10, 30]],
  ["so do All Sound Off and the mode messages", ["0 903c40, 0 913c40, 10 b07800, 20 b17f00, 90 c000"], [10, 20]],
  ["but not Reset All Controllers or Local Control", ["0 903c40, 10 b07900, 20 b07a00, 30 803c00"], [30]],
  ["a note-off after All Notes Off ends nothing", ["0 903c40, 10 b07b00, 20 803c00, 30 903c40, 70 803c00"], [10, 40]],
  ["another track's All Notes Off ends a note that has no end", ["0 903c40, 900 c000", "10 b07b00"], [10]],
  ["unless it is for another port", ["0 903c40, 900 c000", "0 ff2101, 10 b07b00"], [900]],
  ["a reset ends a note that has no end", ["0 903c40, 10 f07e7f0901f7, 900 c000"], [10]],
])("%s", (_, tracks, lengths) => {
  expect(Array.from(songOf(...tracks).notes(), ({ durationTicks }) => durationTicks)).toEqual(lengths);
});
